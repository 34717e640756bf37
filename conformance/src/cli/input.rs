//! What the commands that read captures have in common: their inputs, the profile, and Ctrl-C.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use sostrace::capture::{Input, Trace};
use sostrace::{Profile, text};

const STANDARD_INPUT: &str = "-";
/// What a shell reports for a command that Ctrl-C ended.
const EXIT_INTERRUPTED: i32 = 130;
/// Far more than any profile, and far less than a capture given in its place.
const LARGEST_PROFILE: u64 = 4 << 20;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

#[derive(clap::Args)]
pub struct Captures {
    /// pcap or pcapng files, plain, gzip or zstd; several are one trace, and `-` is standard input
    #[arg(required = true, value_name = "CAPTURE")]
    pub paths: Vec<PathBuf>,
}

impl Captures {
    pub fn names(&self) -> Vec<String> {
        let name = |path: &PathBuf| {
            if is_standard_input(path) {
                "standard input".into()
            } else {
                path.display().to_string()
            }
        };
        self.paths.iter().map(name).collect()
    }

    /// Whether frames may come as they are captured.
    pub fn is_live(&self) -> bool {
        self.paths.iter().any(|path| is_pipe(path))
    }

    /// From here on the first Ctrl-C ends the trace, and the second the program.
    pub fn open(&self) -> anyhow::Result<Trace> {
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
        let input = |(path, name): (&PathBuf, String)| {
            if is_pipe(path) {
                Input::new(name, Pipe::read(path.clone()))
            } else {
                Input::file(path)
            }
        };
        Ok(Trace::open(self.paths.iter().zip(self.names()).map(input).collect())?)
    }

    /// Creates an output file, unless that would destroy an input.
    pub fn create(&self, output: &Path) -> anyhow::Result<File> {
        let is_output = |input: &&PathBuf| {
            input
                .canonicalize()
                .is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output))
        };
        if let Some(input) = self.paths.iter().find(is_output) {
            bail!("the output would overwrite the capture {}", input.display());
        }
        File::create(output).with_context(|| format!("cannot write {}", output.display()))
    }
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == STANDARD_INPUT
}

fn is_pipe(path: &Path) -> bool {
    is_standard_input(path) || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir())
}

pub fn read_profile(path: Option<&Path>) -> anyhow::Result<Profile> {
    let Some(path) = path else { return Ok(Profile::default()) };
    let read = || -> anyhow::Result<Profile> {
        let mut bytes = Vec::new();
        File::open(path)?.take(LARGEST_PROFILE + 1).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= LARGEST_PROFILE,
            "it is larger than {} MiB",
            LARGEST_PROFILE >> 20
        );
        let text = text::decode(&bytes)?;
        // TOML knows LF and CRLF, but not the lone CR of old editors.
        Ok(text.replace("\r\n", "\n").replace('\r', "\n").parse()?)
    };
    read().with_context(|| format!("cannot use the profile {}", path.display()))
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
