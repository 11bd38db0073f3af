//! `tlc explore`.

use super::args::ExploreArgs;
use super::files;
use super::load::load;
use super::outcome::Outcome;
use crate::support::stage::Recorder;
use crate::tools::explorer::{Attempt, Recording, saved_page};

pub fn explore(args: &ExploreArgs) -> Outcome {
    let loaded = load(&args.file, &args.machine.build, Recorder::on())?;
    let output = args.output.clone().unwrap_or_else(|| args.file.with_extension("html"));
    files::check_distinct(&output, loaded.inputs().chain(args.input.input_file.as_deref()))?;
    let computer = loaded.boot(&args.machine.setup())?;
    let view = loaded.view();
    let run =
        Recording::of(&view, computer, args.input.read()?.unwrap_or_default(), args.max_steps);
    let attempt = Attempt::new(&loaded.input.name, &loaded.session, Some((&view, run)));
    files::write(&output, saved_page(&attempt).as_bytes())
}
