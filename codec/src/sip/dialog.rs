//! The body of a `dialog` event (RFC 4235).

use std::borrow::Cow;
use std::fmt;

use super::Sdp;
use crate::xml::{DECLARATION, Document, Element, Error, Tags, keywords};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:dialog-info";

/// A `dialog-info` document. It is shown as XML; see [`xml`](crate::xml) for what allocates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DialogInfo<'a> {
    /// Counts the documents of one subscription from 0.
    pub version: u32,
    /// Whether it lists only the dialogs that changed.
    pub partial: bool,
    /// Whose dialogs these are.
    pub entity: Cow<'a, str>,
    /// The dialogs.
    pub dialogs: Vec<Dialog<'a>>,
}

/// The state of one dialog.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialog<'a> {
    /// Names it within the subscription.
    pub id: Cow<'a, str>,
    /// Its Call-ID.
    pub call_id: Option<Cow<'a, str>>,
    /// How far it has come.
    pub state: DialogState,
    /// The notifier's side.
    pub local: Participant<'a>,
    /// The other side.
    pub remote: Participant<'a>,
}

/// One side of a dialog.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Participant<'a> {
    /// Its tag.
    pub tag: Option<Cow<'a, str>>,
    /// Its first identity, a URI.
    pub identity: Option<Cow<'a, str>>,
    /// Its Contact URI.
    pub target: Option<Cow<'a, str>>,
    /// Its session description.
    pub session_description: Option<Cow<'a, str>>,
}

keywords! {
    /// How far a dialog has come.
    DialogState {
        Trying "trying",
        Proceeding "proceeding",
        Early "early",
        Confirmed "confirmed",
        Terminated "terminated",
    }
}

impl<'a> DialogInfo<'a> {
    /// The media type of these documents.
    pub const MEDIA_TYPE: &'static str = "application/dialog-info+xml";

    /// A document with the full state.
    pub fn new(version: u32, entity: impl Into<Cow<'a, str>>, dialogs: Vec<Dialog<'a>>) -> Self {
        Self { version, partial: false, entity: entity.into(), dialogs }
    }

    /// Reads a document. Of what the schema requires, only each dialog's state must be there.
    pub fn parse(document: &'a [u8]) -> Result<Self, Error> {
        let document = Document::parse(document)?;
        let root = document.root_named("dialog-info")?;
        Ok(Self {
            version: root
                .attribute("version")
                .map_or(Ok(0), |text| root.read(&text, "a version number"))?,
            partial: root.attribute("state").is_some_and(|state| state == "partial"),
            entity: root.attribute("entity").unwrap_or_default(),
            dialogs: root.children_named("dialog").map(Dialog::read).collect::<Result<_, _>>()?,
        })
    }
}

impl<'a> Dialog<'a> {
    /// A dialog of which nothing else is told.
    pub fn new(id: impl Into<Cow<'a, str>>, state: DialogState) -> Self {
        Self {
            id: id.into(),
            call_id: None,
            state,
            local: Participant::default(),
            remote: Participant::default(),
        }
    }

    fn read(dialog: Element<'_, 'a>) -> Result<Self, Error> {
        let state = dialog.required("state")?;
        Ok(Self {
            id: dialog.attribute("id").unwrap_or_default(),
            call_id: dialog.attribute("call-id"),
            state: DialogState::lookup(&state.text())
                .ok_or_else(|| state.invalid("a dialog state", &state.text()))?,
            local: Participant::read(dialog.child("local"), dialog.attribute("local-tag")),
            remote: Participant::read(dialog.child("remote"), dialog.attribute("remote-tag")),
        })
    }

    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let attributes = [
            ("id", Some(&*self.id)),
            ("call-id", self.call_id.as_deref()),
            ("local-tag", self.local.tag.as_deref()),
            ("remote-tag", self.remote.tag.as_deref()),
        ];
        out.element("dialog", &attributes, |out| {
            out.leaf("state", &[], self.state)?;
            self.local.write(out, "local")?;
            self.remote.write(out, "remote")
        })
    }
}

impl<'a> Participant<'a> {
    /// Its session description, to read.
    pub fn sdp(&self) -> Option<Sdp<'_>> {
        self.session_description.as_deref().map(|text| Sdp::new(text.as_bytes()))
    }

    fn read(side: Option<Element<'_, 'a>>, tag: Option<Cow<'a, str>>) -> Self {
        Self {
            tag,
            identity: side.and_then(|side| side.child_text("identity")),
            target: side.and_then(|side| side.child("target")?.attribute("uri")),
            session_description: side.and_then(|side| side.child_text("session-description")),
        }
    }

    fn write(&self, out: &mut impl fmt::Write, name: &str) -> fmt::Result {
        if self.identity.is_none() && self.target.is_none() && self.session_description.is_none() {
            return Ok(());
        }
        out.element(name, &[], |out| {
            out.optional("identity", self.identity.as_ref())?;
            if let Some(uri) = &self.target {
                out.leaf("target", &[("uri", Some(uri))], "")?;
            }
            let Some(sdp) = &self.session_description else { return Ok(()) };
            out.leaf("session-description", &[("type", Some(Sdp::MEDIA_TYPE))], sdp)
        })
    }
}

impl fmt::Display for DialogInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let version = self.version.to_string();
        let attributes = [
            ("xmlns", Some(NAMESPACE)),
            ("version", Some(&version)),
            ("state", Some(if self.partial { "partial" } else { "full" })),
            ("entity", Some(&self.entity)),
        ];
        f.write_str(DECLARATION)?;
        f.element("dialog-info", &attributes, |f| {
            self.dialogs.iter().try_for_each(|dialog| dialog.write(f))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_update_holds_the_new_session() {
        let xml = br#"<d:dialog-info xmlns:d="urn:ietf:params:xml:ns:dialog-info" version="3" state="partial"
            entity="sip:ecscf"><d:dialog id="1" call-id="a&amp;b" remote-tag="r"><d:state event="x">confirmed</d:state>
            <d:local><d:target uri="sip:u"/><d:session-description type="application/sdp">v=0&#13;
              c=IN IP4 192.0.2.7
              m=audio 4000 RTP/AVP 0</d:session-description></d:local></d:dialog></d:dialog-info>"#;
        let info = DialogInfo::parse(xml).unwrap();
        let dialog = &info.dialogs[0];
        assert_eq!((info.version, info.partial, dialog.state), (3, true, DialogState::Confirmed));
        assert_eq!(
            (dialog.call_id.as_deref(), dialog.remote.tag.as_deref()),
            (Some("a&b"), Some("r"))
        );
        assert_eq!(dialog.local.sdp().unwrap().media().next().unwrap().address, Some("192.0.2.7"));
        assert_eq!(DialogInfo::parse(info.to_string().as_bytes()), Ok(info.clone()));
    }
}
