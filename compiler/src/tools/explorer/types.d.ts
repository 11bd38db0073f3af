// The page's data, as data.rs, passes.rs and recording.rs write it.

/** An index into `Page.forms`. */
type FormId = number | null;
type Line = [text: string, form: FormId];
type Frame = [registers: string, bank: number | null, read: number, written: number, changes: string];

interface Form {
  file: number;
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
  files: { name: string; text: string }[];
  forms: Form[];
  stages: { name: string; about: string; lines: Line[] }[];
  assembly: { text: string; form: FormId; place: string }[];
  passes: { name: string; added: number; removed: number; lines: Line[] }[];
  values: { name: string; function: string; range: string; width: string; homes: string; form: FormId }[];
  owners: { name: string; bytes: number }[];
  regions: Region[];
  banks: Record<number, Region[]>;
  run: { limit: number; end: string; input: number[]; output: number[]; frames: Frame[] };
}
