"""A small case in each vendor's format, with the traits that its library gets wrong."""

import json

AUX = """// Bus 9 is the star point of a transformer, and 7 is behind a breaker.
DATA (Substation, [SubNum,SubName,Latitude,Longitude])
{
1 "Orléans" 48 2
2 "South" 47 3
}
Bus (Number,Name,NomkV,SubNumber,AreaNumber,
     ZoneNumber)
{
1 "North { 1" 230 1 5 6
2 "Mid // 2" 230 2 5 6 // a comment
3 "Low" 115 2 5 6
4 "Tertiary" 13.8 2 5 6
5 "Far" 115 "" 8 6
6 "End" 115 "" 8 6
7 "Bay" 115 "" 8 6
9 "STAR" 1 2 5 6
}
Gen (BusNum,ID,Status,MWSetPoint)
{
1 "1" "Closed" 10
   <SUBDATA BidCurve>
     0 10
   </SUBDATA>
4 "1" "Open" 10
}
Load (BusNum,ID,Status,SMW)
{
7 "1" "Closed" 10
}
Branch (BusNumFrom,BusNumTo,Circuit,BranchDeviceType,Status,R,X,B)
{
1 2 "1" "Line" "Closed" 0.01 0.1 0.02
3 5 "1" "Line" "Closed" 0 0.1 0
5 6 "1" "Series Cap" "Closed" 0 -0.02 0
3 6 "A" "Line" "Open" 0 0.1 0
6 7 "1" "Breaker" "Closed" 0 0.0001 0
5 7 "1" "Disconnect" "Open" 0 0.0001 0
}
Branch (BusNumFrom,BusNumTo,Circuit,BranchDeviceType,Status,XFMVABase,Xxfbase)
{
2 9 "1" "TransformerWinding" "Closed" 50 0.1
3 9 "1" "TransformerWinding" "Closed" 50 0.2
4 9 "1" "TransformerWinding" "Closed" 50 0.3
}
"""

_WINDINGS = "230 115 13.8 0 0 0 0 0 0 0 0 1.5 0.5 1.5 0.5 0 1 1.05 1 1"
EPC = f"""title
bus data [9] in a title
!
solution parameters
sbase 100
!
substation data [1]
7 "Orléans" : 48 2
bus data [6]
1 "North: 1" 230 " " 0 : 0 1 1 0 5 6 1.1 0.9 400101 391231 0 0 1 0 0 0 0 0 0 0 0 7 "Orléans"
2 "Mid" 230 : 1 1 1 0 5 6
# a comment
3 "Low" 115 : 1 1 1 0 5 6
4 "Tertiary" 13.8 : 1 1 1 0 5 6
5 "Far" 115 : 1 1 1 0 8 6
6 "End" 115 : 1 1 1 0 8 6
branch data [5]
1 "North: 1" 230 2 "Mid" 230 "1 " 1 "" : 1 0 0.1 0
1 "North: 1" 230 2 "Mid" 230 "1 " 2 "" : 1 0 -0.04 0
3 "Low" 115 5 "Far" 115 "1 " 1 "" : 1 0 0.1 0
5 "Far" 115 6 "End" 115 "1 " 1 "" : 1 0 0.1 /
 0
3 "Low" 115 6 "End" 115 "A " 1 "" : 0 0 0.1 0
transformer data [1]
2 "Mid" 230 3 "Low" 115 "1 " "" : 1 1 0 "" 0 0 0 "" 0 4 "Tertiary" 13.8 1 1 50 0 0.3 0 0.4 0 0.5 /
{_WINDINGS}
generator data [2]
1 "North: 1" 230 "1 " "" : 1 1 "North: 1" 230 1 1 5 6 10
4 "Tertiary" 13.8 "1 " "" : 0 4 "Tertiary" 13.8 1 1 5 6 10
load data [1]
6 "End" 115 "1 " "" : 1 10 0
end
""".replace('"North: 1" 230 1 1', "0 230 1 1").replace('"Tertiary" 13.8 1 1 5 6', "0 13.8 1 1 5 6")

DGS = """* A comment
$$General;ID(a:40);Descr(a:40);Val(a:40)
1;Version;5.0
$$ElmNet;ID(a:40);loc_name(a:40);fold_id(p);frnom(r)
2;Grid;;50
$$ElmZone;ID(a:40);loc_name(a:40);fold_id(p)
3;West;
$$ElmSubstat;ID(a:40);loc_name(a:40);fold_id(p);GPSlat(r);GPSlon(r)
4;Orléans;2;48;2
5;South;2;47;3
$$ElmTerm;ID(a:40);loc_name(a:40);fold_id(p);iUsage(i);uknom(r);outserv(i);systype(i);cpZone(p)
11;BB;4;0;110;0;0;3
12;BB;5;0;110;0;0;3
13;Low;5;0;20;0;0;
14;Tertiary;5;0;10;0;0;
15;Tee;2;1;20;0;0;
16;End;2;0;20;0;0;
17;Bay;2;2;20;0;0;
18;Pole;2;0;20;0;1;
$$TypLne;ID(a:40);loc_name(a:40);fold_id(p);rline(r);xline(r);bline(r);tline(r)
21;Cable;2;0.2;0.4;0;0
$$TypTr3;ID(a:40);loc_name(a:40);fold_id(p);strn3_h(r);strn3_m(r);strn3_l(r);utrn3_h(r);\
utrn3_m(r);utrn3_l(r);uktr3_h(r);uktr3_m(r);uktr3_l(r);pcut3_h(r);pcut3_m(r);pcut3_l(r);\
curm3(r);pfe(r);du3tp_h(r);du3tp_m(r);du3tp_l(r);ph3tr_h(r);ph3tr_m(r);ph3tr_l(r);n3tp0_h(i);\
n3tp0_m(i);n3tp0_l(i);n3tmn_h(i);n3tmn_m(i);n3tmn_l(i);n3tmx_h(i);n3tmx_m(i);n3tmx_l(i)
22;Three;2;50;50;50;110;20;10;30;50;40;0;0;0;0;0;1;0;0;0;0;0;0;0;0;-9;0;0;9;0;0
$$ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r);outserv(i);nlnum(i)
31;Line;2;21;121;0;1
32;Line;2;21;2;0;1
33;Reserve;2;21;2;1;1
$$ElmSind;ID(a:40);loc_name(a:40);fold_id(p);rrea(r);xrea(r)
34;Reactor;2;0;2
$$ElmTr3;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);n3tap_h(i);n3tap_m(i);n3tap_l(i)
35;T;5;22;5;0;0
$$ElmCoup;ID(a:40);loc_name(a:40);fold_id(p);on_off(i)
36;Breaker;2;1
$$ElmXnet;ID(a:40);loc_name(a:40);fold_id(p);outserv(i)
41;Source;2;0
42;Idle;2;1
$$ElmLodlv;ID(a:40);loc_name(a:40);fold_id(p)
43;Houses;2
$$StaSwitch;ID(a:40);loc_name(a:40);fold_id(p);on_off(i)
81;Switch;53;1
$$StaCubic;ID(a:40);loc_name(a:40);fold_id(p);obj_bus(i);obj_id(p)
51;C;11;0;31
52;C;12;1;31
53;C;13;0;32
54;C;15;1;32
55;C;13;0;33
56;C;16;1;33
57;C;15;0;34
58;C;16;1;34
59;C;14;2;35
60;C;12;0;35
61;C;13;1;35
62;C;16;0;36
63;C;17;1;36
64;C;11;0;41
65;C;14;0;42
66;C;17;0;43
67;Spare;15;-1;
"""


def powermodels(**tables):
    """A chain of five buses with a generator at 1 and a load at 5, and these tables."""
    buses = {
        str(bus): {"bus_i": bus, "index": bus, "bus_type": 1, "base_kv": 110, "name": f"B{bus}"}
        for bus in range(1, 6)
    }
    branches = {
        str(bus): {"index": bus, "f_bus": bus, "t_bus": bus + 1, "br_x": 0.1, "br_status": 1}
        for bus in range(1, 5)
    }
    case = {"baseMVA": 100, "per_unit": True, "bus": buses, "branch": branches}
    case |= {"gen": {"1": {"gen_bus": 1, "gen_status": 1}}, "load": {"1": {"load_bus": 5, "pd": 1}}}
    for table, rows in tables.items():
        case[table] = case.get(table, {}) | rows
    return json.dumps(case)
