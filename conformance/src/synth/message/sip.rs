//! SIP: requests that travel hop by hop, the responses that retrace them, and dialogs.

use std::net::SocketAddr;

use sostrace_codec::sip::{Method, Name, Part, Sdp, WriteError, Writer};

use super::encoded;
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::network::Node;

const PORT: u16 = 5060;
const MAX_FORWARDS: usize = 70;

/// The URI at which a node takes requests.
pub fn uri(call: &Call, node: Node) -> String {
    match node {
        Node::Ue => format!("sip:{}", host(call, node)),
        _ => format!("sip:{}", node.host()),
    }
}

fn host(call: &Call, node: Node) -> String {
    if node == Node::Ue { SocketAddr::new(call.ip(node), PORT).to_string() } else { node.host() }
}

/// A session description with one stream of G.711.
pub fn sdp(media: SocketAddr) -> String {
    let (ip, port, version) = (media.ip(), media.port(), if media.is_ipv4() { 4 } else { 6 });
    format!(
        "v=0\r\no=- {port} 1 IN IP{version} {ip}\r\ns=-\r\nc=IN IP{version} {ip}\r\nt=0 0\r\n\
         m=audio {port} RTP/AVP 8\r\na=rtpmap:8 PCMA/8000\r\n"
    )
}

/// A body other than a session description.
#[derive(Clone)]
pub struct Document {
    pub media_type: &'static str,
    pub id: Option<&'static str>,
    pub text: String,
}

/// A request as one node holds it.
#[derive(Clone)]
pub struct Request {
    method: Method<'static>,
    pub uri: String,
    /// The URI of From and To, each with its tag. To has none outside a dialog.
    parties: [(String, Option<String>); 2],
    pub call_id: String,
    cseq: u32,
    /// The nodes that have sent it on, first to last, each with its branch.
    vias: Vec<(Node, String)>,
    holder: Node,
    /// The tag with which the holder answers.
    tag: String,
    /// In a dialog, the nodes that it has still to reach.
    ahead: Vec<Node>,
    headers: Vec<(Name, String)>,
    /// Refer-To, which the codec has no name for.
    pub refer_to: Option<String>,
    /// A header that is written however wrong it is.
    pub malformed: Option<(Name, &'static str)>,
    pub media: Option<SocketAddr>,
    pub document: Option<Document>,
    /// A proxy that adds no Record-Route.
    pub unrecorded: Option<Node>,
}

impl Request {
    /// A request outside any dialog, from and to these URIs.
    pub fn new(
        call: &mut Call,
        method: Method<'static>,
        sender: Node,
        from: &str,
        to: &str,
    ) -> Self {
        let parties = [(from.into(), Some(call.token())), (to.into(), None)];
        let call_id = format!("{}@{}", call.token(), sender.host());
        Self::between(method, sender, parties, call_id).with_contact(call)
    }

    fn between(
        method: Method<'static>,
        holder: Node,
        parties: [(String, Option<String>); 2],
        call_id: String,
    ) -> Self {
        Self {
            method,
            uri: parties[1].0.clone(),
            parties,
            call_id,
            cseq: 1,
            vias: Vec::new(),
            holder,
            tag: String::new(),
            ahead: Vec::new(),
            headers: Vec::new(),
            refer_to: None,
            malformed: None,
            media: None,
            document: None,
            unrecorded: None,
        }
    }

    fn with_contact(self, call: &Call) -> Self {
        let contact = format!("<{}>", uri(call, self.holder));
        self.with(Name::Contact, contact)
    }

    /// The same with this header, in place of any of that name.
    pub fn with(mut self, name: Name, value: impl Into<String>) -> Self {
        self.headers.retain(|header| header.0 != name);
        self.headers.push((name, value.into()));
        self
    }

    /// The same as the sender's next transaction.
    pub fn repeated(self) -> Self {
        Self { cseq: self.cseq + 1, ..self }
    }

    /// A request of a dialog that the next node sends by itself, in the holder's name.
    pub fn begun_by(mut self, proxy: Node) -> Self {
        self.ahead.retain(|node| *node != proxy);
        Self { holder: proxy, ..self }
    }

    pub fn without(mut self, name: Name) -> Self {
        self.headers.retain(|header| header.0 != name);
        self
    }

    pub fn header(&self, name: Name) -> Option<&str> {
        self.headers.iter().find(|header| header.0 == name).map(|header| &*header.1)
    }

    pub fn sender_tag(&self) -> &str {
        self.parties[0].1.as_deref().unwrap_or_default()
    }

    fn is_initial_invite(&self) -> bool {
        self.method == Method::Invite && self.parties[1].1.is_none()
    }

    /// Sends it one hop on, and gives it as `next` holds it.
    pub fn forward(&self, call: &mut Call, next: Node) -> Self {
        self.forward_to(call, next, &uri(call, next))
    }

    /// The same, where an INVITE's Route names `next` by this URI.
    pub fn forward_to(&self, call: &mut Call, next: Node, target: &str) -> Self {
        let mut sent = Self { holder: next, tag: call.token(), ..self.clone() };
        sent.vias.push((self.holder, format!("z9hG4bK{}", call.token())));
        let proxies = &self.ahead[..self.ahead.len().saturating_sub(1)];
        let mut route: Vec<_> = proxies.iter().map(|&proxy| uri(call, proxy)).collect();
        route.extend(self.is_initial_invite().then(|| target.to_owned()));
        sent.transmit(call, &route);
        sent.ahead.drain(..sent.ahead.len().min(1));
        sent
    }

    /// Sends a request of a dialog all the way, or as far as `stop`.
    pub fn deliver_to(mut self, call: &mut Call, stop: Option<Node>) -> Self {
        while let Some(&next) = self.ahead.first().filter(|_| Some(self.holder) != stop) {
            self = self.forward(call, next);
        }
        self
    }

    pub fn deliver(self, call: &mut Call) -> Self {
        self.deliver_to(call, None)
    }

    /// Writes its last hop.
    fn transmit(&self, call: &mut Call, route: &[String]) {
        let bytes = encoded(|buffer| {
            let mut writer = Writer::request(buffer, self.method, &self.uri);
            self.write_ids(call, &mut writer, None);
            writer.header(Name::MaxForwards, MAX_FORWARDS + 1 - self.vias.len());
            route.iter().for_each(|uri| _ = writer.address(Name::Route, format_args!("{uri};lr")));
            self.write_record_route(call, &mut writer);
            self.headers.iter().for_each(|(name, value)| _ = writer.header(name, value));
            self.refer_to
                .iter()
                .for_each(|uri| _ = writer.header("Refer-To", format_args!("<{uri}>")));
            self.malformed
                .iter()
                .for_each(|(name, value)| _ = writer.unchecked_header(name, value));
            finish(&mut writer, self.media.map(sdp), self.document.as_ref())
        });
        call.send(self.sender(), self.holder, Protocol::Sip, bytes);
    }

    fn sender(&self) -> Node {
        self.vias.last().map_or(self.holder, |via| via.0)
    }

    fn write_ids(&self, call: &Call, writer: &mut Writer, answer_tag: Option<&str>) {
        let transport = if call.settings.transport.sip_over_tcp { "TCP" } else { "UDP" };
        for (node, branch) in self.vias.iter().rev() {
            writer.via(transport, host(call, *node), branch);
        }
        for (name, (uri, tag)) in [Name::From, Name::To].into_iter().zip(&self.parties) {
            writer.address(name, uri);
            tag.as_deref().or(answer_tag).map(|tag| writer.param("tag", tag));
        }
        writer.header(Name::CallId, &self.call_id).cseq(self.cseq, self.method);
    }

    fn write_record_route(&self, call: &Call, writer: &mut Writer) {
        let proxies = self.vias.iter().skip(1).rev().filter(|via| Some(via.0) != self.unrecorded);
        for (proxy, _) in proxies.filter(|_| self.is_initial_invite()) {
            writer.address(Name::RecordRoute, format_args!("{};lr", uri(call, *proxy)));
        }
    }

    /// The request as each node held it, from the holder back to the first receiver.
    fn hops(&self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self.clone()), |later| {
            let mut earlier = later.clone();
            earlier.holder = earlier.vias.pop()?.0;
            (!earlier.vias.is_empty()).then_some(earlier)
        })
    }

    /// Answers all the way back.
    pub fn respond(&self, call: &mut Call, response: &Response) {
        self.hops().for_each(|hop| self.respond_at(call, &hop, response));
    }

    /// Answers the last hop only.
    pub fn respond_to_sender(&self, call: &mut Call, response: &Response) {
        self.respond_at(call, self, response);
    }

    /// Answers the other hops, where the last proxy changes the response.
    pub fn respond_for_holder(&self, call: &mut Call, response: &Response) {
        self.hops().skip(1).for_each(|hop| self.respond_at(call, &hop, response));
    }

    fn respond_at(&self, call: &mut Call, hop: &Self, response: &Response) {
        let Response { status, reason, .. } = *response;
        let bytes = encoded(|buffer| {
            let mut writer = Writer::response(buffer, status, reason);
            hop.write_ids(call, &mut writer, (status > 100).then_some(&self.tag));
            if (101..300).contains(&status)
                && matches!(self.method, Method::Invite | Method::Subscribe)
            {
                self.write_record_route(call, &mut writer);
                if response.headers.iter().all(|(name, _)| *name != Name::Contact) {
                    writer.address(Name::Contact, uri(call, self.holder));
                }
            }
            response.headers.iter().for_each(|(name, value)| _ = writer.header(name, value));
            finish(&mut writer, response.sdp.clone(), response.document.as_ref())
        });
        call.send(hop.holder, hop.sender(), Protocol::Sip, bytes);
    }

    /// Says 100 Trying, and gives the request back.
    pub fn trying(self, call: &mut Call) -> Self {
        self.respond_to_sender(call, &Response::new(100, "Trying"));
        self
    }

    /// Ends the last hop of an INVITE with a response that is no success, and its ACK.
    pub fn refuse_sender(&self, call: &mut Call, response: &Response) {
        self.respond_to_sender(call, response);
        let mut ack = self.companion(Method::Ack);
        ack.parties[1].1 = Some(self.tag.clone());
        ack.transmit(call, &[]);
    }

    /// The same for every hop back to the caller.
    pub fn refuse(&self, call: &mut Call, response: &Response) {
        self.hops().for_each(|hop| hop.refuse_sender(call, response));
    }

    /// The same from the last proxy, in place of a holder that stays silent.
    pub fn refuse_for_holder(&self, call: &mut Call, response: &Response) {
        self.hops().skip(1).for_each(|hop| hop.refuse_sender(call, response));
    }

    /// The caller gives up an INVITE.
    pub fn cancel(&self, call: &mut Call) {
        for hop in self.hops().collect::<Vec<_>>().iter().rev() {
            let cancel = hop.companion(Method::Cancel);
            cancel.transmit(call, &[]);
            cancel.respond(call, &Response::ok());
        }
        self.refuse(call, &Response::new(487, "Request Terminated"));
    }

    /// An ACK or a CANCEL in the transaction of the last hop.
    fn companion(&self, method: Method<'static>) -> Self {
        Self {
            uri: self.uri.clone(),
            cseq: self.cseq,
            vias: self.vias.last().cloned().into_iter().collect(),
            tag: self.tag.clone(),
            ..Self::between(method, self.holder, self.parties.clone(), self.call_id.clone())
        }
    }

    /// Answers with a success, which makes a dialog.
    pub fn accept(&self, call: &mut Call, response: &Response) -> Dialog {
        self.respond(call, response);
        self.dialog()
    }

    /// The dialog that its success makes.
    pub fn dialog(&self) -> Dialog {
        let mut parties = self.parties.clone();
        parties[1].1 = Some(self.tag.clone());
        let nodes = self.vias.iter().map(|via| via.0).chain([self.holder]);
        let path = nodes.filter(|node| Some(*node) != self.unrecorded).collect();
        Dialog { call_id: self.call_id.clone(), parties, path, cseqs: [self.cseq, 0] }
    }
}

fn finish(
    writer: &mut Writer,
    sdp: Option<String>,
    document: Option<&Document>,
) -> Result<usize, WriteError> {
    let sdp = sdp.as_ref().map(|sdp| Part::new(Sdp::MEDIA_TYPE, sdp.as_bytes()));
    let document = document.map(|document| {
        let part = Part::new(document.media_type, document.text.as_bytes());
        document.id.map_or(part, |id| part.with_id(id))
    });
    match (sdp, document) {
        (Some(sdp), Some(document)) => writer.finish_multipart("boundary1", &[sdp, document]),
        (Some(part), None) | (None, Some(part)) => writer.finish_with(part),
        (None, None) => writer.finish(),
    }
}

#[derive(Clone)]
pub struct Response {
    status: u16,
    reason: &'static str,
    headers: Vec<(Name, String)>,
    sdp: Option<String>,
    pub document: Option<Document>,
}

impl Response {
    pub fn new(status: u16, reason: &'static str) -> Self {
        Self { status, reason, headers: Vec::new(), sdp: None, document: None }
    }

    pub fn ok() -> Self {
        Self::new(200, "OK")
    }

    pub fn ringing() -> Self {
        Self::new(180, "Ringing")
    }

    /// A 200 OK with this session description.
    pub fn answer(sdp: String) -> Self {
        Self { sdp: Some(sdp), ..Self::ok() }
    }

    pub fn with(mut self, name: Name, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }
}

/// An end of a dialog.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Caller,
    Callee,
}

pub struct Dialog {
    call_id: String,
    parties: [(String, Option<String>); 2],
    /// From the caller through the proxies to the callee.
    path: Vec<Node>,
    cseqs: [u32; 2],
}

impl Dialog {
    /// The next request from one side, not yet sent.
    pub fn request(&mut self, call: &Call, side: Side, method: Method<'static>) -> Request {
        let (mut parties, mut ahead) = (self.parties.clone(), self.path.clone());
        if side == Side::Callee {
            parties.reverse();
            ahead.reverse();
        }
        self.cseqs[side as usize] += u32::from(method != Method::Ack);
        let (uri, sender) = (uri(call, ahead[ahead.len() - 1]), ahead.remove(0));
        let request = Request {
            uri,
            cseq: self.cseqs[side as usize],
            ahead,
            ..Request::between(method, sender, parties, self.call_id.clone())
        };
        if matches!(method, Method::Ack | Method::Bye) {
            request
        } else {
            request.with_contact(call)
        }
    }

    /// Acknowledges the answer to the caller's last INVITE.
    pub fn ack(&mut self, call: &mut Call) {
        self.request(call, Side::Caller, Method::Ack).deliver(call);
    }

    pub fn bye(mut self, call: &mut Call, side: Side) {
        self.request(call, side, Method::Bye).deliver(call).respond(call, &Response::ok());
    }
}
