// Colours text by its syntax, and explains its operations.

/* global glossary, make */
/* exported notationOf, tokens, coloured, explain */

const STRING = /(?<string>"(?:\\[^]|[^"\\])*"?)/.source;
const COMMENT = /(?<comment>;.*)/.source;

/** The name of each group is a class in the style sheet. */
const GRAMMARS = {
  lisp: [
    /(?<number>#\\.[^\s()[\]]*|(?<![^\s()[\]])-?\d\w*(?![^\s()[\]]))/.source,
    STRING,
    /(?<comment>;.*|#\|[^]*?\|#)/.source,
    /(?<keyword>(?<=[([])(?:def\w+|let\*?|letrec|lambda|set!|if|cond|else|case|when|unless|while|dotimes|for|do|begin|and|or|include|asm|function)(?![^\s()[\]]))/.source,
    /(?<operation>(?<=[([])[^\s()[\]";`,']+)/.source,
  ],
  ssa: [
    STRING,
    COMMENT,
    /(?<label>\bb\d+\b)/.source,
    /(?<keyword>^(?:[-+ ] )?[a-z]+(?= )|\b(?:then|else)\b)/.source,
    /(?<operation>(?<=^[-+ ]* {4}(?:\S+ = )?)(?![av]\d)[a-z][a-z\d-]*)/.source,
    /(?<number>(?<![\w.#])-?\d+\b)/.source,
  ],
  lir: [
    STRING,
    COMMENT,
    /(?<label>\bL\d+\b)/.source,
    /(?<keyword>\b(?:then|else)\b)/.source,
    /(?<operation>(?<=^[-+ ]* {4})[A-Za-z][\w-]*)/.source,
    /(?<number>(?<![\w.#])-?\d+\b)/.source,
  ],
  assembly: [
    STRING,
    COMMENT,
    /(?<label>[\p{L}\p{N}_]+:)/u.source,
    /(?<keyword>(?<!\w)\.[a-z]+)/.source,
    /(?<operation>(?<=^\s*|:\s*)[A-Za-z][A-Za-z_]+\b(?!\s*=))/.source,
    /(?<number>'(?:\\.\w*|.)'|\b\d\w*)/.source,
  ],
};

/** @type {Map<Notation, RegExp>} */
const patterns = new Map();

/**
 * Stack code looks enough like assembly.
 * @param {string} fileName
 * @returns {Notation}
 */
function notationOf(fileName) {
  return /\.(tls|ms|mycpu)$/i.test(fileName) ? "assembly" : "lisp";
}

/**
 * @param {string} text
 * @param {Notation} notation
 * @returns {{ start: number, end: number, kind: string }[]}
 */
function tokens(text, notation) {
  const pattern = patterns.get(notation) ?? new RegExp(GRAMMARS[notation].join("|"), "gmu");
  patterns.set(notation, pattern);
  return Array.from(text.matchAll(pattern), (match) => {
    const groups = match.groups ?? {};
    const kind = Object.keys(groups).find((name) => groups[name] !== undefined) ?? "";
    return { start: match.index, end: match.index + match[0].length, kind };
  });
}

/**
 * What an operation does, or nothing if the word is none.
 * @param {string} word
 * @param {Notation} notation
 */
function explain(word, notation) {
  const find = (/** @type {Record<string, string>} */ table = {}, key = word) => (Object.hasOwn(table, key) ? table[key] : "");
  const mnemonic = notation === "assembly" ? word.toUpperCase() : word;
  const meaning = notation === "lisp" ? "" : find(glossary[notation]) || find(glossary.assembly, mnemonic);
  return meaning && `${word} ${meaning}`;
}

/**
 * One line as an element, with what its operation does.
 * @param {string} text
 * @param {Notation} notation
 */
function coloured(text, notation) {
  const element = make("div");
  let [done, about] = [0, ""];
  for (const { start, end, kind } of tokens(text, notation)) {
    const token = make("span", text.slice(start, end), kind);
    if (kind === "operation" || kind === "keyword") about ||= explain(text.slice(start, end), notation);
    // A comment goes to the right, whatever column it was printed in.
    element.append(kind === "comment" ? text.slice(done, start).trimEnd() : text.slice(done, start), token);
    token.classList.toggle("aside", kind === "comment" && done > 0);
    done = end;
  }
  element.append(text.slice(done));
  return { element, about };
}
