import type { VNode } from 'preact';
import { call, loginNotice, token } from './lib/api.js';
import { useStore } from './lib/store.js';
import logo from './logo.svg';
import { Field, type Fields, Form } from './ui/form.js';

export const Brand = (): VNode => (
  <a class="brand" href="#/">
    <img src={logo} alt="" width={28} height={28} />
    Scampi
  </a>
);

async function logIn({ name, password }: Fields): Promise<void> {
  const answer = await call<{ token: string }>('POST', '/api/login', {
    name: name?.trim(),
    password,
  });
  loginNotice.set('');
  token.set(answer.token);
}

export function Login(): VNode {
  const notice = useStore(loginNotice);
  return (
    <main class="login">
      <Brand />
      <div class="card stack">
        <h1>Log in</h1>
        {notice && (
          <p class="notice info" role="status">
            {notice}
          </p>
        )}
        <Form verb="Log in" submit={logIn}>
          <Field label="Name" name="name" autocomplete="username" required />
          <Field
            label="Password"
            name="password"
            type="password"
            autocomplete="current-password"
            required
          />
        </Form>
      </div>
      <p class="muted">
        The first start prints the password of <code>admin</code>. If it is lost, stop the server
        and run <code>scampi account password admin</code>.
      </p>
    </main>
  );
}
