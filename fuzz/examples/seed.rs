//! Fills `fuzz/corpus` from `vectors/`, and from the generators where that has no example.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::{fs, io};

use arbitrary::Unstructured;
use flate2::Compression;
use flate2::read::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use serde_json::{Value, json};
use sostrace::{OwnedMessage, Protocol};
use sostrace_codec::asn1::Type;
use sostrace_codec::generate::{Family, Generator};
use sostrace_codec::sip::{self, AlternativeService};
use sostrace_codec::ss7::{Variant, m3ua, mtp3, sccp};
use sostrace_codec::{Codec, held, lcsap, ngap, pidf, ranap, s1ap, tcap, ulp};
use sostrace_fuzz::decoders::GROUPS;
use sostrace_fuzz::inputs::{FROM_SERVER, piece};
use sostrace_fuzz::vectors;

/// Short seeds keep the fuzzer fast.
const FRAMES_PER_SEED: usize = 6;
const TEXT_PER_SEED: usize = 2000;
const GENERATED_PER_TYPE: u64 = 40;
const MESSAGES_PER_FAMILY: u64 = 200;

/// One small example for each decoder that no vector reaches.
const EXAMPLES: &[(&str, &[u8])] = &[
    ("nas-eps", b"\x07\x68\x01\x00\x02\x48\x38\x65\x01\x07"),
    ("nas-5gs", b"\x7e\x00\x68\x03\x00\x02\x48\x38\x24\x01\x07"),
    ("nas-cs", b"\x03\x0e\x2e\x01\x02"),
    (
        "gtp",
        b"\x48\x19\0\x1b\0\0\0\0\0\0\x01\0\x3c\0\x01\0\x01\x3b\0\x04\0\0\0\0\x07\x34\0\x02\0\x01\0",
    ),
    ("sccp-address", b"\x12\x91\x00\x12\x04\x99\x21"),
    ("mtp2", b"\x01\x00\x0b\x01\x00\x00\x00\x14\0\0\0\0\0\0\0\0\x00\x83\x01\x02"),
    ("sua", b"\x01\x00\x07\x01\x00\x00\x00\x10\x01\x0b\x00\x08\x62\x02\x48\x00"),
    ("http", b"POST / HTTP/1.1\r\nContent-Length: 4\r\n\r\n<a/>"),
    ("http", b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\n<a/>\r\n0\r\n\r\n"),
    ("sbi", br#"{"locationEstimate":{"shape":"POINT","point":{"lat":1,"lon":2}}}"#),
    ("floor", b"\x82\xcc\x00\x05\0\0\0\x01PoC1\0\0\0\x09\x01\x05sip:a\0"),
    ("floor", b"\x81\xcc\x00\x04\0\0\0\x01MCPT\x01\x02\0\x08\x0d\x02\x84\0"),
    ("identity", b"001-01-0019B01"),
    ("identity", b"urn:gsma:imei:00440000-000001-0"),
    ("profile", b"[timers]\nanswer = 32\n[rules]\ninvite-unanswered = \"note\"\n"),
    ("route", b"time,area\n2026-01-01T00:00:00Z,001-01-1-1\n2026-01-01T00:01:00Z,001-01-1-2\n"),
];

fn main() -> io::Result<()> {
    let corpus = Corpus(Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus"));
    corpus.add_message_vectors()?;
    corpus.add_inputs()?;
    corpus.add_compressed()?;
    for number in 0..vectors::calls().len() {
        let scenario = |runs_suites, is_only_damaged| {
            [number as u8, 0, 0, 0, 100, u8::from(runs_suites), u8::from(is_only_damaged)]
        };
        let edits = sostrace_fuzz::entropy(number as u64, 24);
        corpus.write("checker", &scenario(true, false))?;
        corpus.write("checker", &[&scenario(true, false)[..], &edits].concat())?;
        corpus.write("checker", &[&scenario(false, true)[..], &edits[..6]].concat())?;
    }
    for capture in &vectors::captures() {
        corpus.add_frames(&fs::read(capture)?)?;
        vectors::record(capture).iter().try_for_each(|message| corpus.add_recorded(message))?;
    }
    (0..GENERATED_PER_TYPE).try_for_each(|seed| corpus.add_generated(seed))?;
    for (decoder, family) in [("tcap", Family::Map), ("lpp", Family::Lpp), ("sip", Family::Sip)] {
        let generator = Generator::new(family, 1);
        (0..MESSAGES_PER_FAMILY)
            .try_for_each(|index| corpus.add(decoder, &generator.message(index).bytes))?;
    }
    EXAMPLES.iter().try_for_each(|(decoder, bytes)| corpus.add(decoder, bytes))?;
    corpus.add("3gpp-ims", AlternativeService::emergency("", true).to_string().as_bytes())?;

    for target in fs::read_dir(&corpus.0)? {
        let target = target?;
        let inputs = fs::read_dir(target.path())?.count();
        println!("{inputs:6} inputs for {}", target.file_name().display());
    }
    Ok(())
}

struct Corpus(PathBuf);

impl Corpus {
    fn write(&self, target: &str, input: &[u8]) -> io::Result<()> {
        let folder = self.0.join(target);
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(format!("seed-{:016x}", hash(input))), input)
    }

    /// Adds a message to the target that holds its decoder.
    fn add(&self, decoder: &str, bytes: &[u8]) -> io::Result<()> {
        let found = GROUPS.iter().find_map(|group| Some((group, group.input(decoder, bytes)?)));
        let (group, input) =
            found.ok_or_else(|| io::Error::other(format!("no decoder reads {decoder}")))?;
        self.write(group.target, &input)
    }

    fn add_inputs(&self) -> io::Result<()> {
        let vectors = Path::new(env!("CARGO_MANIFEST_DIR")).join("../vectors");
        for line in fs::read_to_string(vectors.join("tls/sessions.jsonl"))?.lines() {
            let session: Value = serde_json::from_str(line)?;
            let mut input = piece(0, text(&session, "keys").as_bytes());
            for (side, data) in
                serde_json::from_value::<Vec<(u8, String)>>(session["sent"].clone())?
            {
                input.extend(piece(side, &hex::decode(data).map_err(io::Error::other)?));
            }
            self.write("stream", &input)?;
        }
        let upgrade = piece(FROM_SERVER, b"HTTP/1.1 101 \r\nUpgrade: websocket\r\n\r\n");
        let frames: [&[u8]; 4] =
            [b"\x01\x08SIP/2.0 ", b"\x89\x00", b"\x80\x84\0\0\0\x00200 ", b"\xc1\x03\x72\x04\x00"];
        let frames = frames.map(|frame| piece(FROM_SERVER, frame)).concat();
        self.write("stream", &[piece(0, b""), upgrade, frames].concat())?;
        let request: [&[u8]; 3] = [
            b"\x01\x00\x01\x83\x44\x0c/nlmf-loc/v1",
            b"\x09\x04\x01\x41\x82\x64\x02",
            b"\x00\x09\x01\x01{\"correlationID\":\"1\"}\x00",
        ];
        let request = request.map(|frame| piece(0, frame)).concat();
        for end in [&b"\x01\x05\x01\x89"[..], b"\x03\x00\x01\0\0\0\x08"] {
            self.write("http2", &[request.clone(), piece(FROM_SERVER, end)].concat())?;
        }
        for datagram in [
            "020412000000000000000000000000000768010002483865010700",
            "03000005050400010002000400000000fffe7e0068030002483824010700",
        ] {
            self.write("modem", &piece(0, &hex::decode(datagram).map_err(io::Error::other)?))?;
        }
        for entry in fs::read_dir(vectors.join("inputs"))? {
            let path = entry?.path();
            let content = fs::read(&path)?;
            match path.extension().and_then(|it| it.to_str()) {
                Some("txt") => {
                    content.chunks(TEXT_PER_SEED).try_for_each(|it| self.write("text", it))?
                }
                Some("pcap" | "pcapng") => self.write("capture", &content)?,
                _ => self.write("file", &content)?,
            }
        }
        let asterisk = "[2026-01-01 10:00:00] <--- SIP read from UDP:192.0.2.1:5060 --->\n\
            BYE sip:a SIP/2.0\nl: 5\n\nv=0\n<------------->\n{\n\"a\": [1]\n}\n";
        self.write("text", asterisk.as_bytes())
    }

    /// The formats that `vectors/inputs` has no file of.
    fn add_compressed(&self) -> io::Result<()> {
        let vectors = Path::new(env!("CARGO_MANIFEST_DIR")).join("../vectors");
        let capture = fs::read(vectors.join("inputs/sos-websocket.pcap"))?;
        // Two members or frames in a row are one file.
        for parts in [vec![&capture[..]], capture[..1200].chunks(600).collect()] {
            let (mut gzip, mut zstd) = (Vec::new(), Vec::new());
            for part in parts {
                GzEncoder::new(part, Compression::default()).read_to_end(&mut gzip)?;
                zstd.extend(compress_to_vec(part, CompressionLevel::Fastest));
            }
            self.write("file", &gzip)?;
            self.write("file", &zstd)?;
        }
        Ok(())
    }

    fn add_message_vectors(&self) -> io::Result<()> {
        let octets = |line: &Value| hex::decode(text(line, "hex")).map_err(io::Error::other);
        for line in vectors::lines("generated.jsonl") {
            let name = text(&line, "type");
            self.add(if name == "LPP-Message" { "lpp" } else { name }, &octets(&line)?)?;
            self.add("jer", json!([name, line["value"]]).to_string().as_bytes())?;
        }
        for line in vectors::lines("gad.jsonl") {
            self.add(text(&line, "type"), &octets(&line)?)?;
            self.add("position-json", line["value"].to_string().as_bytes())?;
        }
        vectors::lines("sip.jsonl")
            .iter()
            .try_for_each(|line| self.add_sip(text(line, "message").as_bytes()))
    }

    fn add_recorded(&self, OwnedMessage { protocol, bytes, .. }: &OwnedMessage) -> io::Result<()> {
        match protocol {
            Protocol::Sip => self.add_sip(bytes),
            Protocol::Map | Protocol::Tcap => self.add_tcap(bytes),
            protocol => self.add(&protocol.to_string(), bytes),
        }
    }

    fn add_sip(&self, bytes: &[u8]) -> io::Result<()> {
        for part in sip::Message::parse(bytes).iter().flat_map(sip::Message::parts) {
            for name in ["pidf", "dialog-info"] {
                if part.is(&format!("application/{name}+xml")) {
                    self.add(name, part.body())?;
                }
            }
        }
        self.add("sip", bytes)
    }

    /// Adds the message, and each layer that would carry it.
    fn add_tcap(&self, bytes: &[u8]) -> io::Result<()> {
        let (mut inner, mut outer) = ([0; 512], [0; 512]);
        let unitdata = sccp::Message::unitdata(b"\x42\x91", b"\x42\x95", bytes);
        if let Ok(length) = unitdata.encode(&mut inner) {
            self.add("sccp", &inner[..length])?;
            let transfer = mtp3::Transfer::new(mtp3::Service::SCCP, 1, 2, &inner[..length]);
            let length = transfer.encode(Variant::Itu, &mut outer).map_err(io::Error::other)?;
            self.add("mtp3", &outer[..length])?;
            let length = m3ua::encode(&transfer, &mut outer).map_err(io::Error::other)?;
            self.add("m3ua", &outer[..length])?;
        }
        self.add("tcap", bytes)
    }

    /// Cuts a little-endian pcap file into short ones. Of any other file it takes the start.
    fn add_frames(&self, file: &[u8]) -> io::Result<()> {
        let Some((header @ [_, _, 0xb2, 0xa1, ..], mut rest)) = file.split_first_chunk::<24>()
        else {
            return self.write("capture", &file[..file.len().min(8192)]);
        };
        let records: Vec<_> = std::iter::from_fn(|| {
            let captured = u32::from_le_bytes(*rest.get(8..)?.first_chunk()?);
            rest.split_off(..16 + captured as usize)
        })
        .collect();
        records.chunks(FRAMES_PER_SEED).try_for_each(|records| {
            self.write("capture", &[header, &records.concat()[..]].concat())
        })
    }

    fn add_generated(&self, seed: u64) -> io::Result<()> {
        let entropy = sostrace_fuzz::entropy(seed, 512);
        let input = || Unstructured::new(&entropy);
        self.write("generated", &entropy)?;
        let types: [(&str, &'static Type); 7] = [
            ("tcap", tcap::TcMessage::asn1_type()),
            ("DialoguePDU", tcap::DialoguePdu::asn1_type()),
            ("ranap", ranap::RanapPdu::asn1_type()),
            ("lcsap", lcsap::LcsApPdu::asn1_type()),
            ("s1ap", s1ap::S1apPdu::asn1_type()),
            ("ngap", ngap::NgapPdu::asn1_type()),
            ("ulp", ulp::UlpPdu::asn1_type()),
        ];
        for (decoder, of) in types {
            let value = of.arbitrary(&mut input()).map_err(io::Error::other)?;
            self.add(decoder, &of.encode_from_jer(&value).map_err(io::Error::other)?)?;
            self.add("jer", json!([of.name(), value]).to_string().as_bytes())?;
        }
        let held: held::Message<'_> = input().arbitrary().map_err(io::Error::other)?;
        self.add("held", held.to_string().as_bytes())?;
        let presence: pidf::Presence<'_> = input().arbitrary().map_err(io::Error::other)?;
        self.add("pidf", presence.to_string().as_bytes())
    }
}

fn text<'a>(line: &'a Value, key: &str) -> &'a str {
    line[key].as_str().unwrap_or_default()
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
