// The marks and strokes of the map and its legend. Lengths are in CSS pixels.

const FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif";
const LEGIBLE = 5; // a radius with room for a numeral
const RING = 1.7; // in radii: round an uncertain site of the placement shown

class Symbols {
  constructor(data, pen) {
    Object.assign(this, { data, pen });
    pen.lineCap = pen.lineJoin = "round";
  }

  /** Lines as flat x, y, x, y, stroked in batches: one long path is slow. */
  lines(ends, colour, width, batch = 64) {
    const pen = Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    for (let start = 0; start < ends.length; start += 4 * batch) {
      pen.beginPath();
      for (let i = start; i < ends.length && i < start + 4 * batch; i += 4) {
        pen.moveTo(ends[i], ends[i + 1]);
        pen.lineTo(ends[i + 2] + 0.01, ends[i + 3]);
      }
      pen.stroke();
    }
  }

  dashed(ends, colour, width, dashes) {
    this.pen.setLineDash(dashes);
    this.lines(ends, colour, width);
    this.pen.setLineDash([]);
  }

  switched(ends, width, closed) {
    this.dashed(ends, this.data.colours.switched, 1.4 * width, closed ? [] : [3 * width, 4 * width]);
  }

  /** An outline round some lines. */
  band(ends, width, fill, rim) {
    this.lines(ends, rim, width + Math.min(2, width / 8));
    this.lines(ends, fill, width);
  }

  ring(x, y, radius, colour, width, fill) {
    const pen = Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (fill) Object.assign(pen, { fillStyle: fill }).fill();
    pen.stroke();
  }

  /** Two rings, just outside a mark of this reach. */
  twice(x, y, reach, radius) {
    for (const out of [0.3, 0.65]) this.ring(x, y, reach + out * radius, this.data.colours.ink, radius / 7);
  }

  meter(x, y, radius) {
    const { meter } = this.data.colours;
    this.ring(x, y, 0.62 * radius, meter, radius / 5, "#fff");
    this.ring(x, y, 0.15 * radius, meter, radius / 5, meter);
  }

  /** With a `share`, the mark is filled that far. `sign` is the kind whose line is drawn over it. */
  mark(kind, x, y, radius, { share, ringed = false, rimmed = false, pale = false, faint = false, sign = kind } = {}) {
    const { pen, data } = this;
    const { corners, fill, stroke, tint, numeral, ink } = data.marks[kind];
    const trace = (points) => {
      pen.beginPath();
      for (const [right, down] of points) pen.lineTo(x + radius * right, y + radius * down);
    };
    const fillWith = (colour) => Object.assign(pen, { fillStyle: colour }).fill();
    if (ringed) this.ring(x, y, RING * radius, data.marks[PRIMARY].fill, radius / 3.2, "#fff");
    trace(corners);
    if (rimmed) { // in white, which parts it from the marks that it overlaps
      pen.closePath();
      Object.assign(pen, { strokeStyle: "#fff", lineWidth: 0.6 * radius }).stroke();
    }
    if (faint || share !== undefined) fillWith("#fff");
    pen.globalAlpha = faint ? data.dimmed : 1;
    if (share === undefined) fillWith(pale ? tint : fill);
    if (share > 0) {
      trace(lowerPart(share, data.marks[kind].reach));
      fillWith(fill);
      trace(corners);
    }
    pen.closePath();
    Object.assign(pen, { strokeStyle: stroke, lineWidth: Math.min(1.3, radius / 4) }).stroke();
    if (data.marks[sign].sign.length) {
      trace(data.marks[sign].sign);
      Object.assign(pen, { strokeStyle: fill === stroke ? "#fff" : data.colours.ink, lineWidth: radius / 3.8 }).stroke();
    }
    if (numeral && radius >= LEGIBLE) {
      const font = `700 ${(numeral.length > 1 ? 1.3 : 1.6) * radius}px ${FONT}`;
      Object.assign(pen, { font, fillStyle: ink, textAlign: "center", textBaseline: "alphabetic" });
      pen.fillText(numeral, x, y + pen.measureText(numeral).actualBoundingBoxAscent / 2);
    }
    pen.globalAlpha = 1;
  }

  /** Four corners round the selected bus. */
  brackets(x, y, reach) {
    const ends = [[1, 1], [1, -1], [-1, 1], [-1, -1]].flatMap(([right, down]) => {
      const [cornerX, cornerY] = [x + right * reach, y + down * reach];
      return [cornerX - 0.45 * right * reach, cornerY, cornerX, cornerY, cornerX, cornerY, cornerX, cornerY - 0.45 * down * reach];
    });
    this.lines(ends, this.data.colours.ink, 2);
  }
}

/** The corners of the lower part of a diamond that has this share of its area. */
function lowerPart(share, reach) {
  const half = Math.sqrt(2 * Math.min(share, 1 - share)); // its width at the level
  const level = share > 0.5 ? half - 1 : 1 - half;
  const [side, waist] = share > 0.5 ? [1, 0] : [half, level];
  const corners = [[0, 1], [side, waist], [half, level], [-half, level], [-side, waist]];
  return corners.map(([right, down]) => [reach * right, reach * down]);
}
