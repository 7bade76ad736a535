import { checkedName } from '../../context/ngsi/syntax.js';
import { compileStatic } from './attribute.js';
import { deviceVariables } from './evaluator.js';
import { compileExpression } from './expressions/compile.js';
import type { Expression } from './expressions/expression.js';
import { endpointInId, entityIdOf } from './names.js';
import type { DeviceRecord, GivenGroup, GroupRecord } from './records.js';

const compiled = new WeakMap<GivenGroup, Expression>();

/** Throws an `AgentError`. */
export function nameExpressionOf(group: GivenGroup): Expression | undefined {
  if (!group.entityNameExp) return undefined;
  const use = { key: '"entityNameExp"', language: group.expressionLanguage, type: 'Text' };
  if (!compiled.has(group)) compiled.set(group, compileExpression(group.entityNameExp, use));
  return compiled.get(group);
}

/** For a device that is given none. Throws where there can be none. */
export function defaultEntityId(
  device: Omit<DeviceRecord, 'rank' | 'entityId'>,
  group: GroupRecord | undefined,
): string {
  const expression = group && nameExpressionOf(group.given);
  if (expression) {
    const statics = [device.given, group.given].flatMap((one) => one?.static_attributes ?? []);
    // The name is the device's own choice, so it is made safe before the expression sees it.
    const seen = { ...device, endpoint: device.endpoint.replaceAll('%', '%25') };
    return entityIdOf(expression.evaluate(deviceVariables(seen, statics.map(compileStatic))));
  }
  const [id, type] = [endpointInId(device.endpoint), device.entityType];
  const parts = device.madeBy === undefined ? [type, id] : [id, type];
  return checkedName(parts.join(':'), 'entity id');
}
