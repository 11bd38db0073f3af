//! `tlc FILE` and `tlc disasm`.

use super::args::{Cli, DisasmArgs};
use super::files;
use super::load::{bad_image, load, load_reporting, read_source};
use super::outcome::{Outcome, print, report};
use crate::driver::depth_warning;
use crate::driver::options::Target;
use crate::driver::session::Language;
use crate::object::map::listing;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Sources;
use crate::support::stage::Recorder;
use std::path::Path;

pub fn compile(cli: &Cli) -> Outcome {
    let file = cli.file.as_deref().expect("clap requires a file");
    let reports = cli.reports.emit.is_some() || cli.reports.size;
    if reports && cli.output.as_deref() == Some(Path::new("-")) {
        return Err(Diagnostic::error("the image and a report cannot share standard output").into());
    }
    if Language::of(file).is_none() {
        return read_source(file).map(drop);
    }
    let loaded = load_reporting(file, &cli.build, &cli.reports, print)?;
    if cli.build.target == Target::Auto {
        report(depth_warning(&loaded.build.map).as_slice(), &loaded.session.sources);
    }
    let default = cli.reports.emit.is_none().then(|| file.with_extension("bin"));
    let Some(output) = cli.output.clone().or(default) else { return Ok(()) };
    files::check_distinct(&output, loaded.inputs())?;
    files::write(&output, &loaded.build.image)
}

pub fn disassemble(args: &DisasmArgs) -> Outcome {
    let image = match Language::of(&args.file) {
        Some(_) => load(&args.file, &args.build, Recorder::off())?.build.image,
        None => files::read(&args.file)?,
    };
    let name = args.file.to_string_lossy();
    let build =
        crate::object::disassemble::disassemble(image).map_err(|error| bad_image(&name, error))?;
    let form = if args.listing { listing::listing } else { listing::assembly };
    print(form(&build, &Sources::default()).to_string())
}
