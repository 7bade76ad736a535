import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

const SHOWN_CHARACTERS = 60;

export interface EplFault {
  message: string;
  text: string;
  offset: number;
}

/** Where the server's message names a place in the text. Its columns count code points. */
export function faultIn(text: string, message: string): EplFault | undefined {
  const [, line, column] = /^Invalid EPL at line (\d+), column (\d+)/.exec(message) ?? [];
  if (!line) return undefined;
  const lines = text.split('\n').slice(0, Number(line));
  const start = [...lines.pop()!].slice(0, Number(column) - 1).join('');
  return { message, text, offset: [...lines, start].join('\n').length };
}

/** Marks the place in its line, and puts the cursor of the form's EPL there. */
export function EplProblem({ fault }: { fault: EplFault }): VNode {
  const { message, text, offset } = fault;
  const notice = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const area = notice.current!.closest('form')!.elements.namedItem('text') as HTMLTextAreaElement;
    area.setSelectionRange(offset, offset);
    area.focus();
    notice.current!.scrollIntoView({ block: 'nearest' });
  }, [fault]);
  const before = text.slice(0, offset).split('\n').at(-1)!;
  const [, word, after] = /^([\p{L}\p{N}_]+|.?)(.*)/u.exec(text.slice(offset))!;
  return (
    <div class="notice bad" role="alert" ref={notice}>
      <div>
        {message}
        <pre class="excerpt">
          {before.slice(-SHOWN_CHARACTERS)}
          <mark>{word || ' '}</mark>
          {after!.slice(0, SHOWN_CHARACTERS)}
        </pre>
      </div>
    </div>
  );
}
