// The values behind a plot. A long curve comes thinned, and is fetched whole for a zoom or a cursor.

/**
 * @typedef {(hz: number) => number} Gain The factor from a spectrum's values to the plot's unit, or NaN.
 * @typedef {{hz: number, amplitude: number, bound?: boolean}} Reading With `bound`, the true amplitude is lower.
 * @typedef {{hz: number[], amplitude: number[], resolution_hz: number, bin_count: number}} SentSpectrum
 * @typedef {{waveform: number[], sample_count: number, duration_s: number}} SentWaveform
 * @typedef {{spectrum: SentSpectrum, envelope: SentSpectrum | null}} SentSpectra
 * @typedef {{load: () => Promise<ArrayBuffer>, changed: () => void}} Supply
 */

// Up to this many values in view are all drawn. More are drawn in columns, several to a pixel.
const MOST_DRAWN = 32768;
const COLUMNS = 4096;
// No line is drawn across missing bins that span more than this share of the plot.
const WIDEST_BRIDGE = 0.005;
// Under a Hann taper, the tallest bin of a line has at least this share of the line's amplitude.
const LEAST_BIN = 0.84;
const RETRY_MS = 5000;

/** A curve whose `values` are all there if it is `whole`. */
class Curve {
  /**
   * @param {ArrayLike<number>} values
   * @param {boolean} whole
   * @param {Supply} supply
   */
  constructor(values, whole, supply) {
    this.values = values;
    this.whole = whole;
    this.supply = supply;
    this.needed = false;
    this.problem = "";
    /** @type {Promise<void> | null} */
    this.fetching = null;
  }

  /** Never fails: a curve that cannot be fetched stays thinned, and keeps the reason. */
  async fetch() {
    if (this.whole) return;
    this.fetching ??= this.supply
      .load()
      .then(
        (bytes) => {
          this.values = new Float32Array(bytes);
          this.whole = true;
        },
        (error) => {
          this.problem = error.message;
          setTimeout(() => {
            this.fetching = null;
          }, RETRY_MS);
        },
      )
      .then(this.supply.changed);
    await this.fetching;
  }

  /**
   * Tells the curve whether its plot needs every value. Returns a warning while it lacks them.
   * @param {boolean} needed
   */
  need(needed) {
    this.needed = needed;
    if (!needed || this.whole) return "";
    this.fetch();
    return this.problem
      ? `Only the extremes are drawn, not all the values: ${this.problem}.`
      : "Fetching all the values…";
  }
}

/** While it is thinned, its `values` are the lowest and the highest sample of each pool. */
class WaveformCurve extends Curve {
  /**
   * @param {SentWaveform} sent
   * @param {Supply} supply
   */
  constructor({ waveform, sample_count, duration_s }, supply) {
    super(waveform, waveform.length === sample_count, supply);
    this.duration_s = duration_s;
  }

  /**
   * For plotly: the samples in view, or a filled band between their extremes.
   * A line through the extremes would look like a vibration that is not there.
   * @param {number} from_s
   * @param {number} to_s
   */
  trace(from_s, to_s) {
    const { values } = this;
    const step_s = this.duration_s / values.length;
    const pool = this.whole ? 1 : 2;
    const first = Math.max(Math.floor(from_s / step_s / pool) * pool, 0);
    const end = Math.max(Math.min(Math.ceil(to_s / step_s / pool + 1) * pool, values.length), first);
    if (this.whole && end - first <= MOST_DRAWN) {
      const y = Array.from({ length: end - first }, (_, n) => values[first + n]);
      return { y, x0: first * step_s, dx: step_s, hoverinfo: "x+y" };
    }
    const width = Math.ceil((end - first) / pool / COLUMNS) * pool;
    /** @type {number[][]} */
    const [times_s, lows, highs] = [[], [], []];
    for (let start = first; start < end; start += width) {
      const stop = Math.min(start + width, end);
      let [low, high] = [Infinity, -Infinity];
      for (let n = start; n < stop; n++) {
        low = Math.min(low, values[n]);
        high = Math.max(high, values[n]);
      }
      times_s.push(start * step_s, stop * step_s);
      lows.push(low, low);
      highs.push(high, high);
    }
    const x = [...times_s, ...[...times_s].reverse()];
    return { x, y: [...highs, ...lows.reverse()], fill: "toself", hoverinfo: "skip" };
  }
}

/** Its `values` go by bin. While it is thinned, those that are missing are NaN. */
class SpectrumCurve extends Curve {
  /**
   * @param {SentSpectrum} sent
   * @param {Supply} supply
   */
  constructor({ hz, amplitude, resolution_hz, bin_count }, supply) {
    const values = new Float64Array(bin_count).fill(Number.NaN);
    amplitude.forEach((value, n) => {
      values[Math.round(hz[n] / resolution_hz)] = value;
    });
    super(values, hz.length === bin_count - 1, supply);
    this.resolution_hz = resolution_hz;
    this.last = bin_count - 1;
    this.top_hz = this.last * resolution_hz;
  }

  /** @param {number} hz */
  binAt(hz) {
    return Math.min(Math.max(Math.round(hz / this.resolution_hz), 1), this.last);
  }

  /**
   * @param {number} bin
   * @param {Gain} gain
   */
  size(bin, gain) {
    return this.values[bin] * gain(bin * this.resolution_hz);
  }

  /**
   * Of the bins from `first` to `last`, or 0 if none of them has a size.
   * @param {number} first
   * @param {number} last
   * @param {Gain} gain
   * @param {(bin: number) => boolean} [eligible]
   */
  tallestBin(first, last, gain, eligible = () => true) {
    let [best, most] = [0, -1];
    for (let bin = Math.max(first, 1); bin <= Math.min(last, this.last); bin++) {
      const size = this.size(bin, gain);
      if (size > most && eligible(bin)) [best, most] = [bin, size];
    }
    return best;
  }

  /** @param {number} bin */
  isPeak(bin) {
    return bin > 1 && this.values[bin] > this.values[bin - 1] && this.values[bin] >= this.values[bin + 1];
  }

  /**
   * The points to draw, each of them a true bin: all that are in view, or the tallest of each column.
   * @param {number} from_hz
   * @param {number} to_hz
   * @param {Gain} gain
   */
  points(from_hz, to_hz, gain) {
    const [first, last] = [this.binAt(from_hz) - 1, this.binAt(to_hz) + 1];
    const width = last - first <= MOST_DRAWN ? 1 : Math.ceil((last - first) / COLUMNS);
    const bridge = Math.max(WIDEST_BRIDGE * (last - first), 2 * width - 1);
    /** @type {{hz: number[], size: (number | null)[]}} */
    const points = { hz: [], size: [] };
    let before = Infinity;
    for (let start = first; start <= last; start += width) {
      const bin = this.tallestBin(start, start + width - 1, gain);
      if (!bin) continue;
      if (bin - before > bridge) {
        points.hz.push((before + 1) * this.resolution_hz);
        points.size.push(null);
      }
      points.hz.push(bin * this.resolution_hz);
      points.size.push(this.size(bin, gain));
      before = bin;
    }
    return points;
  }

  /**
   * The tallest bin within reach. If it is a peak, it is read between the bins.
   * @param {number} at_hz
   * @param {number} reach_hz
   * @param {Gain} gain
   * @returns {Reading}
   */
  read(at_hz, reach_hz, gain) {
    const [at, reach, nearest] = [at_hz / this.resolution_hz, reach_hz / this.resolution_hz, this.binAt(at_hz)];
    const bin =
      this.tallestBin(Math.min(Math.ceil(at - reach), nearest), Math.max(Math.floor(at + reach), nearest), gain) ||
      nearest;
    if (this.isPeak(bin)) return this.readPeak(bin);
    const hz = bin * this.resolution_hz;
    const lacking = [bin - 1, bin, bin + 1].some((each) => each > 0 && Number.isNaN(this.values[each]));
    return lacking
      ? { hz, amplitude: this.tallestSentNear(bin) / LEAST_BIN, bound: true }
      : { hz, amplitude: this.values[bin] };
  }

  /**
   * Exact for one tone under a Hann taper.
   * @param {number} bin
   * @returns {Reading}
   */
  readPeak(bin) {
    const [below, top, above] = [-1, 0, 1].map((side) => this.values[bin + side]);
    const offset = Math.max(Math.min((2 * (above - below)) / (below + 2 * top + above), 0.5), -0.5);
    const loss = offset ? Math.sin(Math.PI * offset) / (Math.PI * offset) / (1 - offset ** 2) : 1;
    return { hz: (bin + offset) * this.resolution_hz, amplitude: top / loss };
  }

  /**
   * No missing bin is taller, since the tallest of its pool was sent, as the middle one of three.
   * @param {number} bin
   */
  tallestSentNear(bin) {
    let most = 0;
    for (const side of [-1, 1]) {
      for (let other = bin, left = 4; left && other > 0 && other <= this.last; other += side) {
        if (Number.isNaN(this.values[other])) continue;
        most = Math.max(most, this.values[other]);
        left--;
      }
    }
    return most;
  }

  /**
   * @param {number} from_hz
   * @param {number} to_hz
   * @param {Gain} gain
   */
  tallestPeak(from_hz, to_hz, gain) {
    const bin = this.tallestBin(this.binAt(from_hz), this.binAt(to_hz), gain, (each) => this.isPeak(each));
    return bin ? this.readPeak(bin) : null;
  }

  /**
   * Going up or down from `start_hz`: the first peak that is over `least`, and the tallest within its reach.
   * @param {number} start_hz
   * @param {number} end_hz
   * @param {number} reach_hz
   * @param {number} least
   * @param {Gain} gain
   */
  firstPeak(start_hz, end_hz, reach_hz, least, gain) {
    const [side, end] = [Math.sign(end_hz - start_hz), this.binAt(end_hz)];
    const reach = Math.floor(reach_hz / this.resolution_hz);
    for (let bin = this.binAt(start_hz); side * (end - bin) >= 0; bin += side) {
      const size = this.size(bin, gain);
      if (!(size > least && this.isPeak(bin))) continue;
      let apart = 1;
      while (apart <= reach && !(this.size(bin - apart, gain) > size || this.size(bin + apart, gain) > size)) apart++;
      if (apart > reach) return this.readPeak(bin);
    }
    return null;
  }
}

/**
 * A signal's curves, by the names that `load` knows them by. `changed` is called when a fetch has ended.
 * @param {SentWaveform & SentSpectra & {reference: SentSpectra | null}} signal
 * @param {(name: string) => Promise<ArrayBuffer>} load
 * @param {() => void} changed
 */
export function curvesOf(signal, load, changed) {
  /** @type {(name: string) => Supply} */
  const supply = (name) => ({ load: () => load(name), changed });
  /** @type {(name: string, sent?: SentSpectrum | null) => SpectrumCurve | null} */
  const spectrum = (name, sent) => (sent ? new SpectrumCurve(sent, supply(name)) : null);
  return {
    waveform: new WaveformCurve(signal, supply("waveform")),
    spectrum: spectrum("spectrum", signal.spectrum),
    envelope: spectrum("envelope", signal.envelope),
    reference_spectrum: spectrum("reference_spectrum", signal.reference?.spectrum),
    reference_envelope: spectrum("reference_envelope", signal.reference?.envelope),
  };
}
