//! The strict pass over a parsed message.

use std::collections::HashMap;

use memchr::memchr_iter;

use super::grammar::{self, Checked};
use super::validator::{Grammar, Key};
use super::{
    AccessNetwork, Address, Defect, DefectKind, Header, MAX_NESTING, Message, Name, Part, Place,
    Scope, Uri, Validator, scan,
};
use crate::identity::Imei;
use crate::pidf::Presence;

const BAD_LOCATION_INFORMATION: u16 = 424;

impl<'a> Message<'a> {
    /// Everything that is wrong with the message, in the order of offsets. Allocates.
    ///
    /// What only follows from the message being cut short is left out. The content of body parts
    /// is not looked at.
    pub fn defects(&self) -> Vec<Defect<'a>> {
        self.audit(None)
    }

    pub(super) fn audit(&self, validator: Option<&mut Validator>) -> Vec<Defect<'a>> {
        let mut audit = Audit { message: self, validator, defects: Vec::new() };
        audit.start_line();
        let mut seen = [false; Name::ALL.len()];
        for header in self.headers() {
            audit.header(header, &mut seen);
        }
        audit.framing();
        if self.after_head.is_some() {
            audit.required_headers();
        }
        if !self.is_cut_short() {
            match self.decoded.is_none().then(|| self.decode_body()).flatten() {
                Some(body) => audit.parts(&self.clone().with_decoded_body(Some(&body))),
                None => audit.parts(self),
            }
        }
        audit.defects.sort_by_key(|defect| defect.offset);
        audit.defects
    }

    /// Whether it has no defect of [`Scope::Core`]. Allocates as [`defects`](Self::defects) does.
    pub fn is_valid(&self) -> bool {
        self.defects().iter().all(|defect| defect.scope != Scope::Core)
    }
}

struct Audit<'m, 'a> {
    message: &'m Message<'a>,
    validator: Option<&'m mut Validator>,
    defects: Vec<Defect<'a>>,
}

fn end_of(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.len()..]
}

impl<'a> Audit<'_, 'a> {
    fn report(&mut self, place: Place<'a>, at: &[u8], scope: Scope, kind: DefectKind<'a>) {
        let offset = scan::offset_in(self.message.input, at);
        self.defects.push(Defect { place, offset, scope, kind });
    }

    /// Reports a fault, and tells whether there was none.
    fn passes(&mut self, place: Place<'a>, scope: Scope, checked: Checked<'a>) -> bool {
        let Err(fault) = checked else { return true };
        let kind = DefectKind::Syntax { expected: fault.expected, found: fault.at };
        self.report(place, fault.at.as_bytes(), scope, kind);
        false
    }

    fn text(&mut self, place: Place<'a>, scope: Scope, bytes: &'a [u8]) -> Option<&'a str> {
        let text = std::str::from_utf8(bytes);
        text.inspect_err(|error| {
            self.report(place, &bytes[error.valid_up_to()..], scope, DefectKind::NotUtf8)
        })
        .ok()
    }

    fn start_line(&mut self) {
        let message = self.message;
        let is_cut = end_of(message.line).as_ptr() == end_of(message.input).as_ptr();
        let Some(line) = self.text(Place::StartLine, Scope::Core, message.line).filter(|_| !is_cut)
        else {
            return;
        };
        self.unless_known(Grammar::StartLine, message.line, |audit| {
            if audit.passes(Place::StartLine, Scope::Core, grammar::check_start_line(line))
                && let Some(uri) = message.request_uri()
            {
                audit.uri(Place::StartLine, uri);
            }
        });
        if let (Some(method), Some(cseq)) = (message.method(), message.cseq())
            && method != cseq.method
        {
            let at = message.header(Name::CSeq).unwrap_or_default().as_bytes();
            self.report(Place::Header(Name::CSeq), at, Scope::Core, DefectKind::MethodMismatch);
        }
    }

    #[inline]
    fn header(&mut self, header: Header<'a>, seen: &mut [bool]) {
        let known = header.known_name();
        let place = known.map_or_else(|| Place::OtherHeader(header.name()), Place::Header);
        if known.is_none() {
            let Some(name) = self.text(place, Scope::Core, header.name) else { return };
            if !self.passes(place, Scope::Core, grammar::check_header_name(name)) {
                return;
            }
        }
        let Some(value) = header.value else {
            let kind = DefectKind::Syntax { expected: "a colon after the header name", found: "" };
            return self.report(place, end_of(header.name), Scope::Core, kind);
        };
        let scope = known.map_or(Scope::Core, grammar::scope);
        if let Some(name) = known
            && std::mem::replace(&mut seen[name as usize], true)
            && grammar::is_single(name)
        {
            self.report(place, header.name, scope, DefectKind::Repeated);
        }
        self.unless_known(Grammar::Header(known), value, |audit| {
            audit.value(place, scope, known, value)
        });
    }

    /// Runs `check`, unless the same text has passed it before.
    #[inline]
    fn unless_known(&mut self, grammar: Grammar, text: &[u8], check: impl FnOnce(&mut Self)) {
        let Some(validator) = &self.validator else { return check(self) };
        let key = Key::new(grammar, text);
        if validator.knows(&key) {
            return;
        }
        let before = self.defects.len();
        check(self);
        if let Some(validator) = self.validator.as_mut().filter(|_| self.defects.len() == before) {
            validator.remember(&key);
        }
    }

    /// What is found here depends on nothing else in the message.
    #[inline(never)]
    fn value(&mut self, place: Place<'a>, scope: Scope, known: Option<Name>, value: &'a [u8]) {
        if let Some(value) = self.text(place, scope, value)
            && self.passes(place, scope, grammar::check_header(known, value))
            && let Some(name) = known
        {
            scan::split_outside(value, b',').for_each(|item| self.item(name, item));
        }
    }

    /// Checks what other standards ask of an item that fits its header's grammar.
    fn item(&mut self, name: Name, item: &'a str) {
        let place = Place::Header(name);
        match name {
            Name::To | Name::From | Name::Route | Name::HistoryInfo => {
                self.uri(place, Address::parse(item).uri())
            }
            Name::PAssertedIdentity | Name::PPreferredIdentity => {
                self.uri(place, Address::parse_identity(item).uri())
            }
            Name::Contact => {
                let contact = Address::parse(item);
                self.uri(place, contact.uri());
                self.passes(
                    place,
                    Scope::Emergency,
                    contact.instance().map_or(Ok(()), check_instance),
                );
            }
            Name::PAccessNetworkInfo => {
                for (value, _) in
                    AccessNetwork::parse(item).cell_params().filter(|(_, cell)| cell.is_none())
                {
                    self.report(
                        place,
                        value.as_bytes(),
                        Scope::Emergency,
                        DefectKind::CellIdentity(value),
                    );
                }
            }
            _ => {}
        }
    }

    fn uri(&mut self, place: Place<'a>, uri: Uri<'a>) {
        self.passes(place, Scope::Emergency, grammar::check_service(uri));
        self.passes(place, Scope::Extension, grammar::check_tel(uri));
    }

    fn framing(&mut self) {
        let message = self.message;
        let input = message.input;
        let head = &input[..input.len() - message.after_head.map_or(0, <[u8]>::len)];
        if let Some(at) = bare_line_feed(head) {
            self.report(Place::Head, &head[at..], Scope::Core, DefectKind::BareLineFeed);
        }
        match (message.after_head, message.content_length()) {
            (None, _) => self.report(
                Place::Head,
                end_of(message.fields),
                Scope::Core,
                DefectKind::HeadCutShort,
            ),
            (Some(body), Some(declared)) if declared > body.len() => {
                let at = message.header(Name::ContentLength).unwrap_or_default().as_bytes();
                let kind = DefectKind::BodyCutShort { declared, found: body.len() };
                self.report(Place::Header(Name::ContentLength), at, Scope::Core, kind);
            }
            _ => {}
        }
    }

    /// Max-Forwards is not asked for: RFC 2543 had none, and RFC 3261 16.3 lets a request lack it.
    fn required_headers(&mut self) {
        let message = self.message;
        let mut require = |name: Name, scope: Scope| {
            if message.header(name).is_none() {
                self.report(
                    Place::Header(name),
                    end_of(message.fields),
                    scope,
                    DefectKind::Missing,
                );
            }
        };
        for name in [Name::Via, Name::From, Name::To, Name::CallId, Name::CSeq] {
            require(name, Scope::Core);
        }
        if !message.body().is_empty() {
            require(Name::ContentType, Scope::Body);
        }
        if message.status() == Some(BAD_LOCATION_INFORMATION) {
            require(Name::GeolocationError, Scope::Emergency);
        }
    }

    /// `plain` is the message with its body decoded.
    fn parts(&mut self, plain: &Message<'_>) {
        let sent = self.message.body();
        for (part, depth) in plain.walk().filter(|(part, _)| part.is_multipart()) {
            if let Err((at, kind)) = check_multipart(part, depth) {
                // What was decoded has no place in the message.
                let at = if plain.decoded.is_some() { sent } else { at };
                self.report(Place::Body, at, Scope::Body, kind);
            }
        }
        let fault = plain.decoded.and_then(|body| body.fault);
        if let Some(kind) = fault {
            self.report(Place::Body, sent, Scope::Body, kind);
        }
        // What we cannot decode, the receiver may.
        if !matches!(fault, Some(DefectKind::UnknownEncoding | DefectKind::DecodesTooLong)) {
            self.references(plain);
        }
    }

    fn references(&mut self, plain: &Message<'_>) {
        let message = self.message;
        let mut parts: Option<HashMap<Vec<u8>, bool>> = None;
        for name in [Name::Geolocation, Name::CallInfo] {
            for uri in message.addresses(name).map(Address::uri) {
                let Some(cid) = uri.as_cid() else { continue };
                let parts = parts.get_or_insert_with(|| locations_by_id(plain));
                let kind = match parts.get(&cid.lowercase().collect::<Vec<_>>()) {
                    None => DefectKind::DanglingCid(uri.as_str()),
                    Some(false) if name == Name::Geolocation => {
                        DefectKind::NotALocation(uri.as_str())
                    }
                    Some(_) => continue,
                };
                self.report(Place::Header(name), uri.as_str().as_bytes(), Scope::Emergency, kind);
            }
        }
    }
}

fn bare_line_feed(head: &[u8]) -> Option<usize> {
    // Few heads have one, and a test without an early exit compiles to vector instructions.
    let pairs = head.iter().zip(head.get(1..)?);
    let has_one = pairs.fold(head[0] == b'\n', |any, (before, byte)| {
        any | ((*byte == b'\n') & (*before != b'\r'))
    });
    has_one.then(|| memchr_iter(b'\n', head).find(|&at| !head[..at].ends_with(b"\r")))?
}

/// For each Content-ID, in lower case: whether its part is a location object or may wrap one.
fn locations_by_id(message: &Message<'_>) -> HashMap<Vec<u8>, bool> {
    let mut parts = HashMap::new();
    for (id, part) in message.parts().filter_map(|part| Some((part.id()?, part))) {
        *parts.entry(id.as_bytes().to_ascii_lowercase()).or_default() |= part
            .is(Presence::MEDIA_TYPE)
            || part.is_multipart()
            || part.is("application/pkcs7-mime");
    }
    parts
}

fn check_instance(instance: &str) -> Checked<'_> {
    if scan::strip_prefix(instance, Imei::URN_PREFIX).is_some() && Imei::from_urn(instance).is_err()
    {
        return Err(grammar::Fault {
            at: instance,
            expected: "an IMEI URN with groups of 8, 6 and 1 digits",
        });
    }
    Ok(())
}

fn check_multipart(part: Part<'_>, depth: usize) -> Result<(), (&[u8], DefectKind<'static>)> {
    if depth == MAX_NESTING {
        return Err((part.body(), DefectKind::NestedTooDeep));
    }
    let mut sections = part.sections().ok_or((part.body(), DefectKind::NoBoundary))?;
    let mut count = 0;
    for section in &mut sections {
        count += 1;
        if let (inner, false) = Part::parse(section) {
            return Err((inner.body(), DefectKind::PartHeadNotEnded));
        }
    }
    match (count, sections.closed) {
        (0, _) => Err((part.body(), DefectKind::NoParts)),
        (_, false) => Err((end_of(part.body()), DefectKind::NoClosingBoundary)),
        _ => Ok(()),
    }
}
