// The LSL clock, as seen from this page.

const KEPT = 60; // round trips; about 15 s, in which two clocks drift little

/**
 * The server reads its clock between a ping's departure and the answer's arrival, so each round
 * trip brackets the offset. The estimate is the middle of what all recent ones allow.
 */
export class Clock {
  #brackets = [];
  #offset = 0;
  uncertainty = Infinity; // seconds either way

  get ready() {
    return this.#brackets.length >= 8 && this.uncertainty < 0.01;
  }

  /** `sent` and `received` are milliseconds on the page's clock, and `lsl` is seconds. */
  add(sent, lsl, received) {
    const brackets = this.#brackets;
    brackets.push([lsl - received / 1000, lsl - sent / 1000]);
    if (brackets.length > KEPT) brackets.shift();
    // Going back in time, stop at the first that disagrees: the machine has slept since.
    let [low, high] = brackets.at(-1);
    for (let index = brackets.length - 2; index >= 0; index--) {
      const [from, to] = brackets[index];
      if (from > high + 0.002 || to < low - 0.002) {
        brackets.splice(0, index + 1);
        break;
      }
      [low, high] = [Math.max(low, from), Math.min(high, to)];
    }
    this.#offset = (low + high) / 2;
    this.uncertainty = Math.abs(high - low) / 2;
  }

  toLsl(milliseconds) {
    return milliseconds / 1000 + this.#offset;
  }
}
