// A scan in SQLite's words.
import type { Scan } from '../scans.js';

// SQLite compiles a statement anew at each run where its limit is a bare parameter.
export const PAGE = 'LIMIT @limit + 0 OFFSET @offset';

export function inScan({ descending }: Scan, subjectColumn = 'device'): string {
  const [after, until] = descending ? ['<', '>='] : ['>', '<='];
  return `${subjectColumn} = @subject AND (time, serial) ${after} (@afterTime, @afterSerial)
    AND time ${until} @endTime AND serial <= @serial`;
}
