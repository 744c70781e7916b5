"""Tables as people keep them: CSV, TSV, aligned text, MATLAB pastes and workbooks."""
