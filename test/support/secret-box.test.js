import t from 'tap';
import { SecretBox } from '#dist/server/support/secret-box.js';

const box = new SecretBox(Buffer.alloc(32, 1));
const otherBox = new SecretBox(Buffer.alloc(32, 2));

t.test('opens what it has sealed, which looks different each time', async (t) => {
  for (const secret of ['', 'contraseña 🦐']) {
    t.equal(box.open(box.seal(secret)), secret);
    t.not(box.seal(secret), box.seal(secret));
  }
});

t.test('still opens what is stored, and gives the same digests', async (t) => {
  t.equal(box.open('nrL8grU2rl9BL6SbJ-hgA4I6N8aVtsH9VH-u7sbIGIA'), 'kept');
  t.equal(box.digest('kept'), 'vsBEC-rOAArs3_JGzV5RJz');
  t.not(otherBox.digest('kept'), box.digest('kept'));
});

t.test('refuses another key, and any change or cut', async (t) => {
  const sealed = box.seal('x');
  t.throws(() => otherBox.open(sealed), /cannot be opened/);
  const bytes = Buffer.from(sealed, 'base64url');
  for (let at = 0; at < bytes.length; at++) {
    const changed = bytes.map((byte, index) => (index === at ? byte ^ 1 : byte));
    for (const damaged of [changed, bytes.subarray(0, at)]) {
      t.throws(() => box.open(damaged.toString('base64url')), /cannot be opened/);
    }
  }
});
