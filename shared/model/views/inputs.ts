import { sha256 } from '../../checksum';
import type { Repository } from '../repositories/repository';

export const hashOf = (value: unknown): string =>
  // The table does not keep the order of an item's keys.
  sha256(JSON.stringify(value, (_, part) => (part?.constructor === Object ? Object.entries(part).sort() : part)));

/** Of the settings that decide what a view holds. */
export const settingsHashOf = ({ view, feed }: Repository): string =>
  hashOf([view?.rules, feed.requireSignature, feed.allowedKeys, feed.trustedKeys]);
