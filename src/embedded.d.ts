/** What `#embedded/NAME` exports. scripts/embed.js makes these modules from the other kinds of file in `src`. */
declare const text: string;
export default text;
