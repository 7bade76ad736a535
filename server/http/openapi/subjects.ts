/** The first that fits a path is its subject. */
const SUBJECTS: readonly [tag: string, paths: RegExp, description: string][] = [
  [
    'observers',
    /^\/api\/(packet-preview|rest\/.*\/(co|observe|observes|observations))(\/|$)/,
    'Following the values of a device',
  ],
  [
    'console',
    /^\/($|console\/|api\/(ports|faces(\/.*)?|rest\/\{ep\}\/objects)$)/,
    'The web console',
  ],
  ['requests', /^\/api\/(rest\/.*\/)?requests(\/|$)/, 'Operations that wait, and their outcomes'],
  ['clients', /^\/api\/rest(\/\{ep\}|\/cached\/.*)?$/, 'Registered devices and their last values'],
  ['operations', /^\/api\/rest\//, 'Reading, writing and executing on a device'],
  [
    'live',
    /^\/api\/(events|fleet|nodes|trace)(\/|$)/,
    'Counts, events and messages as they happen',
  ],
  ['history', /^\/api\/hist(\/|$)/, 'Past values and events'],
  ['deliveries', /^\/api\/deliveries(\/|$)/, 'Callbacks that wait, and those given up'],
  ['bootstrap', /^\/api\/bootstrap(\/|$)/, 'Giving devices their server accounts'],
  ['firmware', /^\/api\/(firmware|campaigns|fw)(\/|$)/, 'Firmware images and update campaigns'],
  ['objects', /^\/api\/objects(\/|$)/, 'Object definitions'],
  ['credentials', /^\/api\/(security|dtls)(\/|$)/, 'The keys and certificates of DTLS'],
  [
    'accounts',
    /^\/api\/(accounts|login|logout|me|audit)(\/|$)/,
    'Who may call the API, and what was refused',
  ],
  ['iot-agent', /^\/(iot|admin|op|v[12]|NGSI10)\/|^\/\w+Context$/, 'The IoT Agent'],
  ['orion', /^\/orion\//, 'The context broker'],
  ['sth', /^\/sth\//, 'STH-Comet'],
  ['quantumleap', /^\/quantumleap\//, 'QuantumLeap'],
  ['cygnus', /^\/cygnus\//, 'Cygnus'],
  ['perseo', /^\/perseo\//, 'Perseo'],
  ['url-manager', /^\/(api\/v1\/|\{mac\}$)/, 'The URL manager'],
  ['agile', /^\/agile-core\//, "AGILE's devices"],
  ['server', /^\/[^/]*$/, 'The server itself'],
];

export interface Subject {
  name: string;
  description?: string;
}

/** A path that the table does not know goes by its first word. */
export function subjectOf(path: string): Subject {
  const [name, , description] = SUBJECTS.find(([, paths]) => paths.test(path)) ?? [];
  return { name: name ?? /^(?:\/api)?\/([^/]*)/.exec(path)![1]!, description };
}
