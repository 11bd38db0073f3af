//! `tlc explore`.

use super::args::ExploreArgs;
use super::files;
use super::input::Input;
use super::load::{Loaded, attempt, conclude};
use super::outcome::Outcome;
use crate::support::stage::Recorder;
use crate::tools::explorer::{Attempt, Recording, saved_page};
use crate::tools::view::View;

pub fn explore(args: &ExploreArgs) -> Outcome {
    let source = &args.machine.build.source;
    let input = Input::read(&args.file, source)?;
    let (mut session, build) = attempt(&input, &args.machine.build, Recorder::on())?;
    let concluded = conclude(&mut session, source, build);
    let save = |loaded: &Loaded, built: Option<(&View, Recording)>| {
        let output = args.output.clone().unwrap_or_else(|| args.file.with_extension("html"));
        files::check_distinct(&output, loaded.inputs().chain(args.input.input_file.as_deref()))?;
        files::write(
            &output,
            saved_page(&Attempt::new(&loaded.input.name, &loaded.session, built)).as_bytes(),
        )
    };
    let build = match (concluded, session.miss.clone()) {
        (Ok(build), _) => build,
        // It has failed all the same, and its page shows why.
        (Err(exit), Some(build)) => {
            return save(&Loaded { input, build, session }, None).and(Err(exit));
        }
        (Err(exit), None) => return Err(exit),
    };
    let loaded = Loaded { input, build, session };
    let (computer, view) = (loaded.boot(&args.machine.setup())?, loaded.view());
    let run =
        Recording::of(&view, computer, args.input.read()?.unwrap_or_default(), args.max_steps);
    save(&loaded, Some((&view, run)))
}
