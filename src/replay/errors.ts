/** A server would answer the command with an error and go on. Thrown before anything is changed. */
export class CommandError extends Error {}

/** The command's result cannot be known without the server. */
export class NotReplayable extends Error {}

export const syntaxError = (): CommandError => new CommandError('its arguments are invalid');
export const noSuchKey = (): CommandError => new CommandError('the key does not exist');
