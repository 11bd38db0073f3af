// The page's data, as the Rust files one folder up write it, and the messages of cli/serve.

/** An index into `Page.forms`. */
type FormId = number | null;
type Line = [text: string, form: FormId];
type Notation = "lisp" | "ssa" | "lir" | "assembly";
type Frame = [
  registers: string,
  bank: number | null,
  read: number,
  written: number,
  changes: string,
  depth: number,
  reached: [file: number, line: number] | null,
];

interface Form {
  file: number;
  line: number;
  start: number;
  end: number;
}

interface Region {
  start: number;
  length: number;
  owner: number;
  form: FormId;
}

interface Page {
  title: string;
  summary: string;
  image: string;
  files: { name: string; text: string }[];
  forms: Form[];
  stages: { name: string; about: string; notation: Notation; lines: Line[] }[];
  assembly: { text: string; form: FormId; place: string; routine: string | null }[];
  passes: { name: string; about: string; notation: Notation; added: number; removed: number; lines: Line[] }[];
  values: { name: string; function: string; range: string; width: string; homes: string; form: FormId }[];
  owners: { name: string; bytes: number }[];
  regions: Region[];
  banks: Record<number, Region[]>;
  run: { limit: number; end: string; input: number[]; output: number[]; frames: Frame[]; variables: [step: number, text: string][] };
}

interface Problem {
  isError: boolean;
  title: string;
  position: string;
  details: string[];
  marks: [start: number, end: number][];
}

interface Attempt {
  page: Page | null;
  problems: Problem[];
}

type Glossary = Partial<Record<Notation, Record<string, string>>>;

interface Menu {
  all: string[];
  chosen: string;
}

/** What the live page starts with. */
interface Live {
  name: string;
  examples: [name: string, text: string][];
  input: string;
  levels: Menu;
  targets: Menu;
  devices: string[];
}

interface Contents {
  text: string;
  version: string;
}

interface Turn {
  screen: string[] | null;
  pauseMilliseconds: number;
  output: number[];
  needsKey: boolean;
  end: string | null;
}

/** What the server takes and gives at each of its paths. */
interface Exchanges {
  build: [{ example: string | null; text: string; input: string; level: string; target: string; devices: string[] }, Attempt];
  watch: [{ seen: number | null }, { generation: number; contents?: Contents; trouble?: string }];
  save: [{ text: string; base: string }, Contents];
  play: [{ image: number[]; devices: string[] }, number];
  turn: [{ game: number; keys: number[] }, Turn];
}
