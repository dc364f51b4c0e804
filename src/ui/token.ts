import { serverUrl } from './api.js';
import { byId, setText } from './dom.js';

/** Instances behind one proxy share an origin, and so a storage. */
const KEY = `ringtree-token:${serverUrl('').pathname}`;

/** Asks for a token, and keeps it until the tab is closed. */
export class TokenPrompt {
  token = withStorage((storage) => storage.getItem(KEY)) ?? undefined;
  /** From a refusal until a token is given. Nothing is asked of the server meanwhile. */
  isWaiting = false;
  private readonly dialog = byId('token-dialog', HTMLDialogElement);
  private readonly input = byId('token', HTMLInputElement);
  private readonly button = byId('token-button', HTMLButtonElement);

  constructor(onToken: () => void) {
    byId('token-form', HTMLFormElement).addEventListener('submit', () => {
      this.keep(this.input.value.trim().replace(/^bearer\s+/i, ''));
      this.input.value = '';
      onToken();
    });
    byId('token-cancel', HTMLButtonElement).addEventListener('click', () => {
      this.dialog.close();
    });
    this.button.addEventListener('click', () => {
      if (this.token === undefined) {
        this.dialog.showModal();
        return;
      }
      this.keep(undefined);
      // The data that it has fetched goes with it.
      location.reload();
    });
    this.showButton();
  }

  /** `reason` is why the server refused. It is news only if there was a token. */
  ask(reason: string): void {
    if (this.isWaiting) return;
    const problem = this.token === undefined ? '' : `That token was refused: ${reason}.`;
    setText(byId('token-problem', HTMLElement), problem);
    this.keep(undefined);
    this.dialog.showModal();
  }

  private keep(token: string | undefined): void {
    this.token = token;
    this.isWaiting = token === undefined;
    withStorage((storage) => {
      if (token === undefined) storage.removeItem(KEY);
      else storage.setItem(KEY, token);
    });
    this.showButton();
  }

  private showButton(): void {
    this.button.hidden = this.token === undefined && !this.isWaiting;
    this.button.textContent = this.token === undefined ? 'Enter a token' : 'Forget the token';
  }
}

/** A browser that blocks site data throws here. The token then lasts until a reload. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
