/** A server would answer the command with an error and go on. Thrown before anything is changed. */
export class CommandError extends Error {}

/** The command's result cannot be known without the server. */
export class NotReplayable extends Error {}

/**
 * The command has an option, or a number of arguments, that no known server takes. A server logs only what it
 * accepted, so this is another server's form, and no failure. `index` is the first argument that is not understood.
 */
export class UnknownForm extends NotReplayable {
  constructor(
    readonly index: number,
    reason = 'no server that kvtool knows takes these arguments',
  ) {
    super(reason);
  }
}

/** For known options that contradict each other, or lack an operand. */
export const syntaxError = (): CommandError => new CommandError('its arguments are invalid');
export const noSuchKey = (): CommandError => new CommandError('the key does not exist');
