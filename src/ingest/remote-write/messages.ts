// The messages of remote write 1.0. Fields that are not named here are passed over.
//
//   WriteRequest  1: repeated TimeSeries
//   TimeSeries    1: repeated Label, 2: repeated Sample, 4: repeated native histogram
//   Label         1: name, 2: value
//   Sample        1: double value, 2: int64 milliseconds
import { isUtf8 } from 'node:buffer';
import { quote } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import { DELIMITED, FIXED_64, tagOf, VARINT, type FieldReader } from './protobuf.js';

export const SERIES = tagOf(1, DELIMITED);
export const SAMPLE = tagOf(2, DELIMITED);
export const HISTOGRAM = tagOf(4, DELIMITED);
const LABEL = tagOf(1, DELIMITED);
const LABEL_NAME = tagOf(1, DELIMITED);
const LABEL_VALUE = tagOf(2, DELIMITED);
const VALUE = tagOf(1, FIXED_64);
const TIMESTAMP = tagOf(2, VARINT);

/** The NaN by which Prometheus says that a series has ended. */
export const STALE_MARKER = 0x7ff0_0000_0000_0002n;

export interface Labels {
  /** A label whose value is empty is the same as none. */
  readonly values: Map<string, string>;
  /** Where their raw bytes lie, if they are the first fields of the series. */
  readonly key: { readonly start: number; readonly end: number } | undefined;
}

export interface WireSample {
  readonly timeSec: number;
  readonly value: number;
  readonly isStaleMarker: boolean;
}

export function* readLabels(series: FieldReader, limits: Limits): Work<Labels | Refusal> {
  const values = new Map<string, string>();
  const key = { start: series.end, end: series.end };
  let byteCount = 0;
  while (series.next()) {
    if (series.isPauseDue) yield;
    if (series.tag !== LABEL) continue;
    if (series.start === key.end) key.end = series.end;
    byteCount += series.end - series.start;
    if (byteCount > limits.line)
      return Refusal.overLimit(limits, 'line', 'the labels are too long');
    const refusal = addLabel(series.asMessage(), values);
    if (refusal) return refusal;
  }
  return { values, key: byteCount === key.end - key.start ? key : undefined };
}

function addLabel(label: FieldReader, values: Map<string, string>): Refusal | undefined {
  let name = '';
  let value = '';
  while (label.next()) {
    if (label.tag !== LABEL_NAME && label.tag !== LABEL_VALUE) continue;
    const text = label.asName();
    if (text.includes('\ufffd') && !isUtf8(label.asBytes())) {
      return new Refusal('syntax', `${quote(text)} in a label is not UTF-8`);
    }
    if (label.tag === LABEL_NAME) name = text;
    else value = text;
  }
  if (name === '')
    return new Refusal('syntax', `the label with the value ${quote(value)} has no name`);
  if (values.has(name)) return new Refusal('syntax', `the label ${quote(name)} is given twice`);
  if (value !== '') values.set(name, value);
  return undefined;
}

export function* readSample(fields: FieldReader): Work<WireSample> {
  const sample = { timeSec: 0, value: 0, isStaleMarker: false };
  while (fields.next()) {
    if (fields.tag === TIMESTAMP) sample.timeSec = fields.asInt64() / 1000;
    if (fields.tag === VALUE) {
      sample.value = fields.asDouble();
      sample.isStaleMarker = Number.isNaN(sample.value) && fields.asFixed64() === STALE_MARKER;
    }
    if (fields.isPauseDue) yield;
  }
  return sample;
}
