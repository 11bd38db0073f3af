//! `tlc explore`.

use super::args::ExploreArgs;
use super::files;
use super::load::load;
use super::outcome::Outcome;
use crate::support::stage::Recorder;
use crate::tools::explorer::{Recording, page};
use crate::tools::view::View;

pub fn explore(args: &ExploreArgs) -> Outcome {
    let loaded = load(&args.file, &args.machine.build, Recorder::on())?;
    let output = args.output.clone().unwrap_or_else(|| args.file.with_extension("html"));
    files::check_distinct(&output, loaded.inputs().chain(args.input.input_file.as_deref()))?;
    let computer = loaded.boot(&args.machine.setup())?;
    let run = Recording::of(computer, args.input.read()?.unwrap_or_default(), args.max_steps);
    let view = View::new(&loaded.build, &loaded.session.sources);
    files::write(&output, page(&loaded.input.name, &view, &loaded.session.recorder, run).as_bytes())
}
