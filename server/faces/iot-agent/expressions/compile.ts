import type { Json } from '../../../../db/context-records.js';
import { messageOf } from '../../../support/errors.js';
import { AgentError } from '../errors.js';
import { castResult } from '../values.js';
import { type Expression, MAX_EXPRESSION_LENGTH } from './expression.js';
import { compileJexl } from './jexl.js';
import { compileLegacy } from './legacy.js';

export interface ExpressionUse {
  /** Names the expression in an error. */
  key: string;
  /** As the user gave it. */
  language: Json | undefined;
  /** What a legacy result is cast to. */
  type: string;
}

/** Throws an `AgentError`. */
export function compileExpression(text: string, use: ExpressionUse): Expression {
  const language = typeof use.language === 'string' && use.language.toLowerCase();
  const isLegacy = language === 'legacy' || (language !== 'jexl' && text.includes('${'));
  try {
    if (text.length > MAX_EXPRESSION_LENGTH) {
      throw new Error(`it may have ${MAX_EXPRESSION_LENGTH} characters`);
    }
    if (!isLegacy) return compileJexl(text);
    const legacy = compileLegacy(text);
    return {
      ...legacy,
      evaluate: (variables) => castResult(legacy.evaluate(variables)!, use.type),
    };
  } catch (error) {
    const kind = isLegacy ? 'legacy' : 'JEXL';
    const message = `${use.key} is no valid ${kind} expression: ${messageOf(error)}`;
    throw new AgentError('INVALID_EXPRESSION', message);
  }
}
