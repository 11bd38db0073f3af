//! `tlc FILE` and `tlc disasm`.

use super::args::{Cli, DisasmArgs, ImageFormat};
use super::files;
use super::input::Input;
use super::load::{
    Loaded, bad_image, build_reporting, conclude, data_path, is_acc, warn_of_header,
};
use super::outcome::{Outcome, print};
use crate::driver::depth_warning;
use crate::driver::session::{Language, Session, damaged_mycpu_binary};
use crate::front::stack_machines::mycpu_binary::{self, Form};
use crate::object::map::{Build, Map, listing};
use crate::object::{acc, disassemble, formats};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Sources;
use crate::support::stage::Recorder;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

pub fn compile(cli: &Cli) -> Outcome {
    let file = cli.file.as_deref().expect("clap requires a file");
    let output = output(cli, file)?;
    let input = Input::read(file, &cli.build.source)?.into_source()?;
    let (session, bytes, data) = match cli.format {
        ImageFormat::Mycpu => mycpu(cli, &input, Form::Plain)?,
        ImageFormat::MycpuPacked => mycpu(cli, &input, Form::Packed)?,
        format => {
            let Loaded { session, build: Build { image, data, .. }, .. } = image(cli, input)?;
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            let bytes = match format {
                ImageFormat::Hex => formats::intel_hex(&image).into(),
                ImageFormat::C => formats::c_array(&stem, &image).into(),
                _ => image,
            };
            (session, bytes, data)
        }
    };
    let Some(output) = output else { return Ok(()) };
    let inputs = || session.sources.files().map(|(_, file)| Path::new(&file.name));
    files::check_distinct(&output, inputs())?;
    let Some(data) = data else { return files::write(&output, &bytes) };
    let data_file = data_path(&output, &cli.build)?;
    files::check_distinct(&data_file, inputs())?;
    files::write_pair([(&output, &bytes), (&data_file, &data)])
}

/// Where the image goes, if anywhere.
fn output(cli: &Cli, file: &Path) -> Outcome<Option<PathBuf>> {
    let standard = Path::new("-");
    let reports = cli.reports.emit.is_some() || cli.reports.size;
    let (extension, is_text) = match cli.format {
        ImageFormat::Hex => ("hex", true),
        ImageFormat::C => ("h", true),
        _ => ("bin", false),
    };
    let refusal = match &cli.output {
        _ if cli.build.is_acc() && cli.format != ImageFormat::Bin => {
            "the accumulator CPU's files have no other `--format`"
        }
        Some(output) if output == standard && reports => {
            "the image and a report cannot share standard output"
        }
        Some(output) => return Ok(Some(output.clone())),
        None if cli.reports.emit.is_some() || (file == standard && reports) => return Ok(None),
        None if file != standard => return Ok(Some(file.with_extension(extension))),
        None if is_text || !io::stdout().is_terminal() => return Ok(Some(standard.into())),
        None => "an image cannot be shown on a terminal: name a file with `-o`",
    };
    Err(Diagnostic::error(refusal).into())
}

fn image(cli: &Cli, input: Input) -> Outcome<Loaded> {
    let mut loaded = build_reporting(input, &cli.build, &cli.reports, print)?;
    if cli.build.is_auto() {
        loaded.session.diagnostics = depth_warning(&loaded.build.map).into_iter().collect();
        conclude(&mut loaded.session, &cli.build.source, Some(()))?;
    }
    Ok(loaded)
}

fn mycpu(cli: &Cli, input: &Input, form: Form) -> Outcome<(Session, Vec<u8>, Option<Vec<u8>>)> {
    if input.language != Some(Language::MyCpu) {
        return Err(
            Diagnostic::error("only a MyCpu program can be written as a MyCpu binary").into()
        );
    }
    if cli.reports.emit.is_some() || cli.reports.size {
        return Err(Diagnostic::error("a MyCpu binary has no stages and no size report").into());
    }
    let mut session = input.session(&cli.build.source, Recorder::off())?;
    let binary = session.mycpu_binary(&input.name, &input.bytes, form);
    let binary = conclude(&mut session, &cli.build.source, binary)?;
    Ok((session, binary, None))
}

pub fn disassemble(args: &DisasmArgs) -> Outcome {
    let input = Input::read(&args.file, &args.build.source)?;
    let name = input.name.clone();
    if input.language == Some(Language::MyCpu) && mycpu_binary::is_binary(&input.bytes) {
        let text = mycpu_binary::disassemble(&input.bytes);
        return print(text.map_err(|why| damaged_mycpu_binary(&name, &why))?);
    }
    let (image, data) = if input.language.is_some() {
        let build = build_reporting(input, &args.build, &Default::default(), print)?.build;
        (build.image, build.data)
    } else if is_acc(&input, &args.build) {
        // Only the listing shows the data.
        let data = args.listing.then(|| files::read(&data_path(&args.file, &args.build)?));
        (input.bytes, Some(data.transpose()?.unwrap_or_default()))
    } else {
        warn_of_header(&input)?;
        (input.bytes, None)
    };
    let sources = Sources::default();
    let dump = if data.is_some() {
        let build = Build { image, data, map: Map::default() };
        if args.listing {
            acc::listing::listing(&build, &sources)
        } else {
            acc::listing::assembly(&build)
        }
    } else {
        let build = disassemble::disassemble(image).map_err(|error| bad_image(&name, error))?;
        (if args.listing { listing::listing } else { listing::assembly })(&build, &sources)
    };
    print(dump.to_string())
}
