/** How good or bad something is. Each is a class in the style sheet. */
export type Tone = 'good' | 'warn' | 'bad' | 'busy' | 'plain';
