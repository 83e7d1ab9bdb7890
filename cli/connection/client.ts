import { PithClient } from '../../client';
import { Connection } from './connection';
import type { Http } from './http';
import { tokenAtHand } from './login';
import { isLoopback } from './server-url';
import { findTarget, type GlobalOptions, type Target } from './target';

/** The API's typed client, over the CLI's own connection. An error's reply becomes an `ApiError`. */
export class Client extends PithClient {
  /** Repeats nothing, so that polls leave a throttled server's few slots to requests that would otherwise fail. */
  readonly polling = new PithClient((request) => this.connection.sendPoll(request));

  private constructor(private readonly connection: Connection) {
    super((request) => connection.send(request));
  }

  /** For the server that the flags, the environment or the settings name. They are read at the first request. */
  static configured(options: GlobalOptions, say?: (message: string) => void): Client {
    return new Client(new Connection(() => findTarget(options), { verbose: options.verbose, say }));
  }

  /** For a server that is known already, whatever the settings say. */
  static for(target: Target): Client {
    return new Client(new Connection(async () => target));
  }

  connect(): Promise<{ target: Target; http: Http }> {
    return this.connection.open();
  }

  /** For a request on the side: it repeats nothing, says nothing and never logs in. Undefined if there is no token. */
  async aside(): Promise<PithClient | undefined> {
    const { target } = await this.connect();
    const token = tokenAtHand(target);
    return token ? Client.for({ ...target, token }).polling : undefined;
  }

  /** Whether the server has lately throttled a request. */
  get isBusy(): boolean {
    return this.connection.isBusy;
  }

  async isLoopback(): Promise<boolean> {
    return isLoopback((await this.connect()).target.url);
  }
}
