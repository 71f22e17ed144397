// Weighted random early detection.

export const COLORS: i32 = 3;

let random: u32 = 0x9e37_79b9;

/** From 0 up to 1, by a xorshift. */
function draw(): f64 {
  random ^= random << 13;
  random ^= random >> 17;
  random ^= random << 5;
  return f64(random) / 4_294_967_296;
}

/** One colour's view of a leaf. The next colour's follows it in memory. */
@unmanaged
export class Red {
  average: f64;
  weight: f64;
  minThreshold: f64;
  /** 0 if this colour is never dropped early. */
  maxThreshold: f64;
  /** The probability that each unit above the lower threshold adds. */
  slope: f64;
  packetMode: bool;

  @inline
  of(color: i32): Red {
    return changetype<Red>(changetype<i32>(this) + color * RED_SIZE);
  }

  /** Of the first colour's. Notes an arrival at a leaf of this length, and says whether to drop it. */
  drops(color: i32, packets: i32, bytes: i32): bool {
    const length = this.packetMode ? f64(packets) : f64(bytes);
    for (let each = 0; each < COLORS; each++) {
      const red = this.of(each);
      // Packets that pass an empty leaf are not seen here, so what was known before it emptied is stale.
      red.average = packets === 0 ? 0 : red.average + (length - red.average) * red.weight;
    }
    const red = this.of(color);
    if (red.maxThreshold === 0 || red.average < red.minThreshold) return false;
    return red.average >= red.maxThreshold || draw() < (red.average - red.minThreshold) * red.slope;
  }
}

export const RED_SIZE: i32 = 48;
