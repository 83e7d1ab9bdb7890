import { z } from 'zod';
import type { ErratumSummary } from '../workflows/advice/erratum-summary';
import { strings, textOrNull } from './reply-fields';

/** What the replies of advice and coverage both say of an erratum. */
export const erratumFields = {
  id: z.string(),
  type: textOrNull,
  severity: textOrNull,
  title: textOrNull,
  issued: textOrNull,
  cves: strings,
};

type ErratumView = z.output<z.ZodObject<typeof erratumFields>>;

export const erratumView = ({ id, type, severity, title, issued, cves }: ErratumSummary): ErratumView => ({
  id,
  type: type || null,
  severity: severity || null,
  title: title || null,
  issued: issued || null,
  cves,
});
