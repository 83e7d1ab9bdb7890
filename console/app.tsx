import { useQuery } from '@tanstack/preact-query';
import { useErrorBoundary } from 'preact/hooks';
import { Link, Route, Switch } from 'wouter-preact';
import { useSearch } from 'wouter-preact/use-browser-location';
import { Page } from './components/page';
import { Empty, Failure, Loaded } from './components/states';
import { AccessContext, accessOf } from './data/access';
import { api, session } from './data/session';
import { useStore } from './data/store';
import { FleetPage } from './pages/fleet/fleet';
import { ReleasesPage } from './pages/releases/releases';
import { RepositoryPage } from './pages/repository/repository';
import { SearchPage } from './pages/search/search';
import { TaskPage } from './pages/tasks/task';
import { TasksPage } from './pages/tasks/tasks';
import { Header } from './shell/header';
import { Notices } from './shell/notices';
import { SignIn } from './shell/sign-in';

function Pages() {
  // A link that changes one parameter holds all the others, so every link is drawn anew when one changes.
  useSearch();
  const [error, reset] = useErrorBoundary();
  if (error) return <Failure what="This page could not be drawn" error={error} retry={reset} />;
  return (
    <Switch>
      <Route path="/" component={FleetPage} />
      <Route path="/repositories/:id/:tab?">{({ id, tab }) => <RepositoryPage key={id} id={id} tab={tab} />}</Route>
      <Route path="/releases/:id?">{({ id }) => <ReleasesPage groupId={id} />}</Route>
      <Route path="/tasks" component={TasksPage} />
      <Route path="/tasks/:id">{({ id }) => <TaskPage key={id} id={id} />}</Route>
      <Route path="/search" component={SearchPage} />
      <Route>
        <Page title="No such page">
          <Empty title="The console has nothing at this address">
            <Link href="/">Go to the fleet</Link>
          </Empty>
        </Page>
      </Route>
    </Switch>
  );
}

function SignedIn() {
  const whoami = useQuery({ queryKey: ['whoami'], queryFn: () => api.get('whoami/'), staleTime: 60_000 });
  return (
    <>
      <Header caller={whoami.data} />
      <main id="main" tabIndex={-1}>
        <Loaded query={whoami} what="your permissions">
          {(caller) => (
            <AccessContext.Provider value={accessOf(caller)}>
              <Pages />
            </AccessContext.Provider>
          )}
        </Loaded>
      </main>
      <Notices />
    </>
  );
}

export function App() {
  const state = useStore(session);
  return state.token ? <SignedIn key={state.token} /> : <SignIn {...state} />;
}
