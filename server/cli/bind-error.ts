import { messageOf, StartupError } from '../support/errors.js';

/** Turns the system's refusal to listen into a line that says what to do. */
export function explainBindError(
  protocol: string,
  host: string,
  port: number,
  setting: string,
): (error: NodeJS.ErrnoException) => never {
  return (error) => {
    if (!error.syscall) throw error;
    const place = `${protocol} port ${port} of ${host}`;
    const other = `set ${setting} to another port`;
    const advice: Partial<Record<string, string>> = {
      EADDRINUSE: `The ${place} is in use: stop the program that has it, or ${other}`,
      EACCES: `This user may not listen on the ${place}: ${other}`,
    };
    throw new StartupError(
      advice[error.code ?? ''] ??
        `Cannot listen on the ${place} (${messageOf(error)}): set SCAMPI_HOST to an address of this machine`,
    );
  };
}
