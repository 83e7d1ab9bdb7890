import { useState } from 'preact/hooks';
import { Command } from '../components/command';
import { Field, Form } from '../components/form';
import { useTitle } from '../components/page';
import { Callout, Loading } from '../components/states';
import { useAction } from '../data/action';
import { type SessionState, signInWithToken } from '../data/session';
import { Logo } from './logo';

export function SignIn({ isSigningIn, problem }: SessionState) {
  useTitle('Sign in');
  const [token, setToken] = useState('');
  const signIn = useAction(() => signInWithToken(token.trim()));
  const refusal = signIn.error?.message ?? problem;
  return (
    <main class="sign-in card">
      <h1 class="brand">
        <Logo />
        Sign in to Pith
      </h1>
      {isSigningIn ? (
        <Loading text="Signing in" />
      ) : (
        <>
          {refusal && <Callout tone="bad">{refusal}</Callout>}
          <Command label="This opens the console, signed in" text="pith console" />
          <Form onSubmit={signIn.run}>
            <Field
              label="Or paste an API token"
              hint="It is exchanged for a session, and not kept in this browser."
              type="password"
              autocomplete="off"
              required
              value={token}
              onValue={setToken}
            />
            <button type="submit" class="primary" aria-disabled={signIn.isPending}>
              Sign in
            </button>
          </Form>
        </>
      )}
    </main>
  );
}
