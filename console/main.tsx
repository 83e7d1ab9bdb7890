import { QueryClientProvider } from '@tanstack/preact-query';
import { render } from 'preact';
import { Router } from 'wouter-preact';
import { App } from './app';
import { queries } from './data/queries';
import { followSignInLinks } from './data/session';
import { BASE } from './navigation';
import { applyTheme } from './shell/theme';

applyTheme();
followSignInLinks();
render(
  <QueryClientProvider client={queries}>
    <Router base={BASE}>
      <App />
    </Router>
  </QueryClientProvider>,
  document.body,
);
