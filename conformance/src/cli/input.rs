//! What the commands that read captures have in common: their inputs, the key logs, and Ctrl-C.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use sostrace::capture::{Input, KeyLog, Trace};

use crate::outcome::warn;

const STANDARD_INPUT: &str = "-";
/// What a shell reports for a command that Ctrl-C ended.
const EXIT_INTERRUPTED: i32 = 130;
/// How many of the files that are passed over are named.
const NAMED_FILES: usize = 10;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

#[derive(clap::Args)]
pub struct Captures {
    /// Decrypt TLS with the secrets in this file, as SSLKEYLOGFILE gives it; may be repeated
    #[arg(long, value_name = "FILE")]
    keylog: Vec<PathBuf>,
    /// pcap or pcapng files or SIP logs, plain or compressed, or directories or zip archives of
    /// them; several are one trace, and `-` is standard input
    #[arg(required = true, value_name = "CAPTURE")]
    pub paths: Vec<PathBuf>,
    #[arg(skip)]
    names: OnceLock<Vec<String>>,
    #[arg(skip)]
    key_logs: OnceLock<Vec<KeyLog>>,
}

impl Captures {
    /// The names of the inputs; empty until [`Self::inputs`] has found them.
    pub fn names(&self) -> Vec<String> {
        self.names.get().cloned().unwrap_or_default()
    }

    /// Whether frames may come as they are captured.
    pub fn is_live(&self) -> bool {
        self.paths.iter().any(|path| is_pipe(path))
    }

    /// All the inputs as one trace.
    pub fn open(&self) -> anyhow::Result<Trace> {
        // A wrong key log is told before a live capture is waited for.
        self.key_logs()?;
        self.with_key_logs(Trace::open(self.inputs()?)?)
    }

    pub fn with_key_logs(&self, trace: Trace) -> anyhow::Result<Trace> {
        Ok(self.key_logs()?.iter().cloned().fold(trace, Trace::with_key_log))
    }

    pub fn key_logs(&self) -> anyhow::Result<&[KeyLog]> {
        if let Some(logs) = self.key_logs.get() {
            return Ok(logs);
        }
        let logs = self.keylog.iter().map(KeyLog::open).collect::<Result<Vec<_>, _>>()?;
        for (path, log) in self.keylog.iter().zip(&logs) {
            if let Some(line) = log.first_damaged_line() {
                warn(&format!("line {line} of the key log {} has no whole secret", path.display()));
            }
        }
        Ok(self.key_logs.get_or_init(|| logs))
    }

    /// Finds the inputs. From here on the first Ctrl-C ends the trace, and the second the program.
    pub fn inputs(&self) -> anyhow::Result<Vec<Input>> {
        ensure!(
            self.paths.iter().filter(|path| is_standard_input(path)).count() <= 1,
            "`-` can stand only once"
        );
        // Without the handler, Ctrl-C merely keeps its usual meaning.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(EXIT_INTERRUPTED);
            }
        });
        let (mut inputs, mut others) = (Vec::new(), Vec::new());
        for path in &self.paths {
            if is_standard_input(path) {
                inputs.push(Input::new("standard input", Pipe::read(path.clone())));
            } else if is_pipe(path) {
                inputs.push(Input::new(path.display().to_string(), Pipe::read(path.clone())));
            } else {
                // The error comes when the input is opened, so that `--each` can judge the others.
                let found = Input::all_in(path, |name| others.push(name.to_owned()));
                inputs.extend(found.unwrap_or_else(|error| vec![Input::failed(path, error)]));
            }
        }
        let names = inputs.iter().map(|input| input.name().to_owned()).collect();
        if self.names.set(names).is_ok() && !others.is_empty() {
            let more = others.len().saturating_sub(NAMED_FILES);
            others.splice(others.len() - more.., (more > 0).then(|| format!("and {more} more")));
            warn(&format!("passed over what is no capture: {}", others.join(", ")));
        }
        Ok(inputs)
    }

    /// Creates an output file, unless that would destroy an input.
    pub fn create(&self, output: &Path) -> anyhow::Result<File> {
        let is_output = |input: &PathBuf| is_same_file(input, output);
        // The file of a member of an archive is the archive.
        let file =
            |name: String| Path::new(&name).ancestors().find(|it| it.is_file()).map(Path::to_owned);
        let mut inputs =
            self.paths.iter().cloned().chain(self.names().into_iter().filter_map(file));
        if let Some(input) = inputs.find(is_output) {
            bail!("the output would overwrite the capture {}", input.display());
        }
        if let Some(log) = self.keylog.iter().find(|log| is_output(log)) {
            bail!("the output would overwrite the key log {}", log.display());
        }
        File::create(output).with_context(|| format!("cannot write {}", output.display()))
    }
}

pub fn is_same_file(input: &Path, output: &Path) -> bool {
    output
        .canonicalize()
        .is_ok_and(|existing| input.canonicalize().is_ok_and(|own| own == existing))
}

/// The whole of a file, unless it has more than `limit` octets.
pub fn read_file(path: &Path, limit: u64) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= limit, "it is larger than {} MiB", limit >> 20);
    Ok(bytes)
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == STANDARD_INPUT
}

fn is_pipe(path: &Path) -> bool {
    is_standard_input(path) || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir())
}

/// A pipe that ends at Ctrl-C, even while its writer is silent.
struct Pipe {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl Pipe {
    fn read(path: PathBuf) -> Self {
        let (sender, chunks) = sync_channel(16);
        thread::spawn(move || {
            let pump = |mut source: Box<dyn Read>| loop {
                let mut chunk = vec![0; 1 << 16];
                match source.read(&mut chunk) {
                    Ok(0) => return Ok(()),
                    Ok(length) => chunk.truncate(length),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    Err(error) => return Err(error),
                }
                if sender.send(Ok(chunk)).is_err() {
                    return Ok(());
                }
            };
            let pumped = if is_standard_input(&path) {
                pump(Box::new(io::stdin()))
            } else {
                File::open(path).and_then(|file| pump(Box::new(file)))
            };
            if let Err(error) = pumped {
                // With the reader gone, no one is left to tell.
                let _ = sender.send(Err(error));
            }
        });
        Self { chunks, current: Cursor::default() }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.current.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            match self.chunks.recv_timeout(Duration::from_millis(100)) {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) if !is_interrupted() => {}
                Err(_) => return Ok(0),
            }
        }
    }
}
