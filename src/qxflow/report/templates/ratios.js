"use strict";
// Actual over expected and its exact Poisson interval, as `ratio_interval` gives them in Python.

const Z_95 = 1.959963984540054;
const TAIL = 0.025;

function logGamma(a) {
  let shift = 0;
  for (; a < 20; a += 1) shift += Math.log(a);
  const stirling = (a - 0.5) * Math.log(a) - a + Math.log(2 * Math.PI) / 2;
  return stirling + 1 / (12 * a) - 1 / (360 * a ** 3) + 1 / (1260 * a ** 5) - shift;
}

// The quantile of a gamma law, by Newton's method on its logarithm, from Wilson and Hilferty's.
function gammaQuantile(shape, probability, z) {
  let x = shape < 1
    ? Math.exp((Math.log(probability) + logGamma(shape + 1)) / shape)
    : shape * (1 - 1 / (9 * shape) + z / (3 * Math.sqrt(shape))) ** 3;
  for (let turn = 0; turn < 30 && x > 0 && shape < 1e6; turn++) {
    let series = 0;
    for (let n = 1, term = 1 / shape; term > series * 1e-16; term *= x / (shape + n++)) series += term;
    const step = series - probability / Math.exp(shape * Math.log(x) - x - logGamma(shape));
    x *= Math.exp(-step);
    if (Math.abs(step) < 1e-11) break;
  }
  return x;
}

// Amounts count as exits of size `unit`. The doubt about late claims widens the interval.
function ratioInterval(actual, expected, unit, levelVariance) {
  if (!(expected > 0)) return [NaN, NaN, NaN];
  const count = actual / unit;
  let lower = count > 0 ? gammaQuantile(count, TAIL, -Z_95) : 0;
  let upper = gammaQuantile(count + 1, 1 - TAIL, Z_95);
  if (levelVariance) {
    const margin = Z_95 * Math.sqrt(levelVariance);
    const centre = count > 0 ? count : upper;
    lower = centre * Math.exp(-Math.hypot(Math.log(centre / lower), margin));
    upper = centre * Math.exp(Math.hypot(Math.log(upper / centre), margin));
  }
  return [count, lower, upper].map((value) => (value * unit) / expected);
}

// Some sums of a decrement's measures, under the names of the columns of analysis.csv.
function figuresOf(decrement, sums) {
  const { dispersion, levelVariance, fullCredibility } = decrement;
  const row = Object.fromEntries(decrement.measures.map((name, place) => [name, sums[place]]));
  [row.ratio, row.lower, row.upper] = ratioInterval(row.actual, row.expected, dispersion, levelVariance);
  row.credibility = Math.min(1, Math.sqrt(row.actual / dispersion / fullCredibility));
  const unit = (dispersion * row.expected_amount_squared) / row.expected_amount;
  [row.ratio_amount, row.lower_amount, row.upper_amount] =
    ratioInterval(row.actual_amount, row.expected_amount, unit, levelVariance);
  return row;
}

