// A process to be killed. It says when a job has begun, and never ends one.
import { systemClock } from '#dist/server/support/clock.js';
import { SecretBox } from '#dist/server/support/secret-box.js';
import { openJobQueue } from '#dist/workers/open-queue.js';
import { silentLogger as logger } from '../../helpers/basics.js';

const [redisUrl, role] = process.argv.slice(2);
const secrets = new SecretBox(Buffer.alloc(32, 1));
const queue = await openJobQueue({ redisUrl, secrets, role, clock: systemClock, logger });
const anywhere = { name: 'anywhere', runs: 'anywhere' };
const here = { name: 'here', runs: 'here' };
const hang = () => new Promise(() => process.send('begun'));

process.on('disconnect', () => process.exit());
if (role === 'worker') {
  queue.process(anywhere, hang);
} else {
  queue.process(here, hang);
  void queue.run(anywhere, 'left behind');
  void queue.run(here, 'left behind');
}
