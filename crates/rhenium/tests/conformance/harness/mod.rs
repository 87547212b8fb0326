//! Runs each test on a device of its own, and accounts for whatever it could not check.

mod blind;
mod compiler;
mod faults;
mod gpu;
mod logs;
pub mod msl;
mod pixels;
mod refusal;
mod shaders;
pub mod window;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::process::ExitCode;
use std::sync::{Arc, Mutex};

pub use gpu::Gpu;
use libtest_mimic::{Arguments, Completion, Failed, Trial};
pub use logs::logged;
pub use pixels::*;
pub use refusal::*;
pub use rhenium::reflection::Stage;
pub use rhenium::*;
pub use shaders::*;

/// Lists a file's tests. One that is left out is unused, which the compiler reports.
macro_rules! tests {
    (on each window system: $($test:ident),* $(,)?) => {
        pub fn tests() -> Vec<Test> {
            let on = |(name, system): (&str, System)| {
                let path = |test| format!("{}::{name}::{test}", module_path!());
                [$(Test::new(&path(stringify!($test)), move |gpu| $test(gpu, system))),*]
            };
            System::ALL.iter().copied().flat_map(on).collect()
        }
    };
    ($($test:ident),* $(,)?) => {
        pub fn tests() -> Vec<Test> {
            vec![$(Test::new(concat!(module_path!(), "::", stringify!($test)), $test)),*]
        }
    };
}

pub struct Test {
    name: String,
    body: Box<dyn Fn(&Gpu) + Send>,
}

impl Test {
    pub fn new(path: &str, body: impl Fn(&Gpu) + Send + 'static) -> Self {
        Self { name: path.trim_start_matches("conformance::").to_owned(), body: Box::new(body) }
    }
}

/// What the devices of one test have to report.
#[derive(Default)]
struct Journal {
    driver_messages: Mutex<Vec<String>>,
    /// The reasons why parts of the test were left out.
    gaps: Mutex<BTreeSet<String>>,
}

/// Unwinds out of a test that the device lacks something for.
struct Skip(String);

fn skip(reason: String) -> ! {
    resume_unwind(Box::new(Skip(reason)))
}

/// The tests that did not run in full, by outcome and reason.
static SHORTFALLS: Mutex<BTreeMap<(Shortfall, String), Vec<String>>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shortfall {
    Skipped,
    Partial,
    DriverFault,
}

fn note(shortfall: Shortfall, reason: &str, test: &str) {
    let mut shortfalls = SHORTFALLS.lock().unwrap();
    shortfalls.entry((shortfall, reason.to_owned())).or_default().push(test.to_owned());
}

thread_local! {
    /// While a test runs on this thread, what it has panicked with.
    static PANICS: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Keeps a test's panic for its report, so that one of a known fault prints nothing.
fn capture_panics() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        PANICS.with_borrow_mut(|panics| match panics {
            Some(panics) => panics.push(panic.to_string()),
            None => print(panic),
        });
    }));
}

pub fn run(topics: &[fn() -> Vec<Test>]) -> ExitCode {
    #[cfg(not(remote_compiler))]
    if let Some(code) = compiler::serve() {
        return code;
    }
    let mut arguments = Arguments::from_args();
    let tests: Vec<Test> = topics.iter().flat_map(|topic| topic()).collect();
    faults::check_names(&tests);
    capture_panics();
    // It stays open, which saves loading the driver again for each test.
    let first = (!arguments.list).then(|| Device::new(&DeviceDesc::default().debug(true)));
    match &first {
        Some(Ok(device)) => {
            let Adapter { backend, name, driver_version, driver_info, .. } = device.adapter();
            println!("conformance of {backend} on {name}, driver {driver_version} {driver_info}");
            // A driver that does not load would otherwise leave its rig to another.
            let wanted = std::env::var("RHENIUM_TEST_ADAPTER").unwrap_or_default();
            if !format!("{name} {driver_info}").contains(&wanted) {
                eprintln!("the rig demands an adapter with {wanted:?} in its name or its driver's");
                return ExitCode::FAILURE;
            }
            report_features(device.features());
            // Vulkan's layer (1.3.239) walks the state of every device without a lock, and crashes
            // in vkCreateSwapchainKHR if another thread is destroying one.
            if device.has_native_validation() {
                arguments.test_threads.get_or_insert(1);
            }
        }
        Some(Err(error)) => {
            eprintln!("the backend does not start: {error}");
            return ExitCode::FAILURE;
        }
        None => {}
    }
    let trial = |test: Test| Trial::ignorable_test(test.name.clone(), move || run_test(&test));
    let conclusion = libtest_mimic::run(&arguments, tests.into_iter().map(trial).collect());
    print_shortfalls();
    conclusion.exit_code()
}

fn report_features(present: Features) {
    let Some(path) = std::env::var_os("RHENIUM_TEST_FEATURES") else { return };
    let line = |(name, it)| format!("{}{name}\n", if present.contains(it) { '+' } else { '-' });
    std::fs::write(path, String::from_iter(Features::all().iter_names().map(line))).unwrap();
}

fn run_test(test: &Test) -> Result<Completion, Failed> {
    let journal = Arc::new(Journal::default());
    let (mut fault, mut has_submitted) = (None, false);
    PANICS.set(Some(Vec::new()));
    // The device is dropped in here, so that what the driver says about that counts too.
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let gpu = Gpu::open(&journal);
        fault = faults::find(&test.name, gpu.adapter());
        let ended = catch_unwind(AssertUnwindSafe(|| (test.body)(&gpu)));
        has_submitted = gpu.statistics().submissions > 0;
        ended.unwrap_or_else(|payload| resume_unwind(payload));
        gpu.check_still_works();
    }));
    let panics = PANICS.take().unwrap_or_default();
    let messages = journal.driver_messages.lock().unwrap();
    let mut failures: Vec<String> = messages.iter().take(5).cloned().collect();
    let mut skipped = None;
    let is_excused = has_submitted && blind::excuses(&panics);
    match outcome.map_err(|payload| payload.downcast::<Skip>()) {
        Ok(()) => {}
        Err(Ok(skip)) => skipped = Some(skip.0),
        Err(Err(_)) if is_excused => {
            _ = journal.gaps.lock().unwrap().insert(blind::CUT_SHORT.into())
        }
        Err(Err(_)) => failures.push(panics.join("\n")),
    }
    let (shortfall, reason) = match (failures.is_empty(), skipped, fault) {
        (false, _, None) => return Err(failures.join("\n").into()),
        (false, _, Some(evidence)) => (Shortfall::DriverFault, evidence.to_owned()),
        (true, Some(reason), _) => (Shortfall::Skipped, reason),
        (true, None, Some(_)) => return Err("passes, so take it out of the driver faults".into()),
        (true, None, None) => {
            let gaps = journal.gaps.lock().unwrap();
            gaps.iter().for_each(|gap| note(Shortfall::Partial, gap, &test.name));
            return Ok(Completion::Completed);
        }
    };
    note(shortfall, &reason, &test.name);
    Ok(Completion::ignored_with(reason))
}

fn print_shortfalls() {
    let shortfalls = SHORTFALLS.lock().unwrap();
    for (wanted, heading) in [
        (Shortfall::Skipped, "skipped"),
        (Shortfall::Partial, "passed with a part left out"),
        (Shortfall::DriverFault, "failed by a known fault of the driver"),
    ] {
        let entries = shortfalls.iter().filter(|((shortfall, _), _)| *shortfall == wanted);
        let tests: BTreeSet<&String> = entries.clone().flat_map(|(_, tests)| tests).collect();
        if !tests.is_empty() {
            println!("{} {heading}:", tests.len());
            entries.for_each(|((_, reason), tests)| println!("{:>6}  {reason}", tests.len()));
        }
    }
}
