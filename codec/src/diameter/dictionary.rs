//! The applications, commands and AVPs that have names here.

use std::fmt;

use crate::carrier::codes;

codes! {
    /// An application id.
    Application(u32) {
        BASE = 0 "Base",
        CREDIT_CONTROL = 4 "Credit-Control",
        CX = 16777216 "Cx",
        SH = 16777217 "Sh",
        RX = 16777236 "Rx",
        GX = 16777238 "Gx",
        S6A = 16777251 "S6a",
        S13 = 16777252 "S13",
        SLG = 16777255 "SLg",
        SLH = 16777291 "SLh",
    }
}

codes! {
    /// A command code, which a request and its answer share.
    Command(u32) {
        CAPABILITIES_EXCHANGE = 257 "Capabilities-Exchange",
        RE_AUTH = 258 "Re-Auth",
        AA = 265 "AA",
        ACCOUNTING = 271 "Accounting",
        CREDIT_CONTROL = 272 "Credit-Control",
        ABORT_SESSION = 274 "Abort-Session",
        SESSION_TERMINATION = 275 "Session-Termination",
        DEVICE_WATCHDOG = 280 "Device-Watchdog",
        DISCONNECT_PEER = 282 "Disconnect-Peer",
        USER_AUTHORIZATION = 300 "User-Authorization",
        SERVER_ASSIGNMENT = 301 "Server-Assignment",
        LOCATION_INFO = 302 "Location-Info",
        MULTIMEDIA_AUTH = 303 "Multimedia-Auth",
        REGISTRATION_TERMINATION = 304 "Registration-Termination",
        PUSH_PROFILE = 305 "Push-Profile",
        USER_DATA = 306 "User-Data",
        UPDATE_LOCATION = 316 "Update-Location",
        CANCEL_LOCATION = 317 "Cancel-Location",
        AUTHENTICATION_INFORMATION = 318 "Authentication-Information",
        INSERT_SUBSCRIBER_DATA = 319 "Insert-Subscriber-Data",
        DELETE_SUBSCRIBER_DATA = 320 "Delete-Subscriber-Data",
        PURGE_UE = 321 "Purge-UE",
        RESET = 322 "Reset",
        NOTIFY = 323 "Notify",
        PROVIDE_LOCATION = 8388620 "Provide-Location",
        LOCATION_REPORT = 8388621 "Location-Report",
        LCS_ROUTING_INFO = 8388622 "LCS-Routing-Info",
    }
}

/// How an AVP's data is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An OctetString.
    Octets,
    /// A UTF8String or DiameterIdentity.
    Text,
    /// An Unsigned32 or Enumerated.
    Unsigned32,
    /// An OctetString of TBCD digits.
    Digits,
    /// An Address.
    Address,
    /// More AVPs.
    Grouped,
}

/// What names an AVP: its code within its vendor's space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AvpCode {
    /// The AVP code.
    pub code: u32,
    /// The vendor id, or 0 for none.
    pub vendor: u32,
}

impl fmt::Display for AvpCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.name(), self.vendor) {
            (Some(name), _) => f.pad(name),
            (None, IETF) => write!(f, "AVP {}", self.code),
            (None, vendor) => write!(f, "AVP {} of vendor {vendor}", self.code),
        }
    }
}

impl AvpCode {
    /// By the flag rules of RFC 6733 4.5 and of TS 29.172, 29.173, 29.229 and 29.272.
    pub(super) const fn forbids_mandatory_flag(self) -> bool {
        matches!(
            self,
            Self::PRODUCT_NAME
                | Self::ERROR_MESSAGE
                | Self::FEATURE_LIST_ID
                | Self::FEATURE_LIST
                | Self::UAR_FLAGS
                | Self::SAR_FLAGS
                | Self::EPS_LOCATION_INFORMATION
                | Self::EMERGENCY_SERVICES
                | Self::MME_LOCATION_INFORMATION
                | Self::SGSN_LOCATION_INFORMATION
                | Self::E_UTRAN_CELL_GLOBAL_IDENTITY
                | Self::TRACKING_AREA_IDENTITY
                | Self::CELL_GLOBAL_IDENTITY
                | Self::SERVICE_AREA_IDENTITY
                | Self::AGE_OF_LOCATION_INFORMATION
                | Self::EMERGENCY_INFO
                | Self::MME_REALM
                | Self::SGSN_NAME
                | Self::LRR_FLAGS
                | Self::LCS_REFERENCE_NUMBER
                | Self::PLR_FLAGS
                | Self::PLA_FLAGS
                | Self::LRA_FLAGS
                | Self::ESMLC_CELL_INFO
                | Self::CELL_PORTION_ID
                | Self::CIVIC_ADDRESS
                | Self::BAROMETRIC_PRESSURE
        )
    }
}

const IETF: u32 = 0;
const TGPP: u32 = 10415;

macro_rules! avps {
    ($($constant:ident = $vendor:ident $code:literal $name:literal $format:ident,)*) => {
        impl AvpCode {
            /// The vendor id of 3GPP.
            pub const VENDOR_3GPP: u32 = TGPP;

            $(#[doc = $name] pub const $constant: Self = Self::new($code, $vendor);)*

            /// AVP `code` of `vendor`.
            pub const fn new(code: u32, vendor: u32) -> Self {
                Self { code, vendor }
            }

            /// Its name, if it is a known one.
            pub const fn name(self) -> Option<&'static str> {
                match self {
                    $(Self::$constant => Some($name),)*
                    _ => None,
                }
            }

            /// The format of its data, if it is a known one.
            pub const fn format(self) -> Option<Format> {
                match self {
                    $(Self::$constant => Some(Format::$format),)*
                    _ => None,
                }
            }
        }
    };
}

avps! {
    USER_NAME = IETF 1 "User-Name" Text,
    FRAMED_IP_ADDRESS = IETF 8 "Framed-IP-Address" Octets,
    FRAMED_IPV6_PREFIX = IETF 97 "Framed-IPv6-Prefix" Octets,
    HOST_IP_ADDRESS = IETF 257 "Host-IP-Address" Address,
    AUTH_APPLICATION_ID = IETF 258 "Auth-Application-Id" Unsigned32,
    VENDOR_SPECIFIC_APPLICATION_ID = IETF 260 "Vendor-Specific-Application-Id" Grouped,
    SESSION_ID = IETF 263 "Session-Id" Text,
    ORIGIN_HOST = IETF 264 "Origin-Host" Text,
    SUPPORTED_VENDOR_ID = IETF 265 "Supported-Vendor-Id" Unsigned32,
    VENDOR_ID = IETF 266 "Vendor-Id" Unsigned32,
    RESULT_CODE = IETF 268 "Result-Code" Unsigned32,
    PRODUCT_NAME = IETF 269 "Product-Name" Text,
    AUTH_SESSION_STATE = IETF 277 "Auth-Session-State" Unsigned32,
    ORIGIN_STATE_ID = IETF 278 "Origin-State-Id" Unsigned32,
    ERROR_MESSAGE = IETF 281 "Error-Message" Text,
    ROUTE_RECORD = IETF 282 "Route-Record" Text,
    DESTINATION_REALM = IETF 283 "Destination-Realm" Text,
    DESTINATION_HOST = IETF 293 "Destination-Host" Text,
    ORIGIN_REALM = IETF 296 "Origin-Realm" Text,
    EXPERIMENTAL_RESULT = IETF 297 "Experimental-Result" Grouped,
    EXPERIMENTAL_RESULT_CODE = IETF 298 "Experimental-Result-Code" Unsigned32,
    MIP_HOME_AGENT_ADDRESS = IETF 334 "MIP-Home-Agent-Address" Address,
    SUBSCRIPTION_ID = IETF 443 "Subscription-Id" Grouped,
    SUBSCRIPTION_ID_DATA = IETF 444 "Subscription-Id-Data" Text,
    SUBSCRIPTION_ID_TYPE = IETF 450 "Subscription-Id-Type" Unsigned32,
    MIP6_AGENT_INFO = IETF 486 "MIP6-Agent-Info" Grouped,
    SERVICE_SELECTION = IETF 493 "Service-Selection" Text,
    MEDIA_COMPONENT_DESCRIPTION = TGPP 517 "Media-Component-Description" Grouped,
    MEDIA_COMPONENT_NUMBER = TGPP 518 "Media-Component-Number" Unsigned32,
    SERVICE_URN = TGPP 525 "Service-URN" Text,
    VISITED_NETWORK_IDENTIFIER = TGPP 600 "Visited-Network-Identifier" Octets,
    PUBLIC_IDENTITY = TGPP 601 "Public-Identity" Text,
    SERVER_NAME = TGPP 602 "Server-Name" Text,
    USER_DATA = TGPP 606 "User-Data" Octets,
    SERVER_ASSIGNMENT_TYPE = TGPP 614 "Server-Assignment-Type" Unsigned32,
    USER_DATA_ALREADY_AVAILABLE = TGPP 624 "User-Data-Already-Available" Unsigned32,
    SUPPORTED_FEATURES = TGPP 628 "Supported-Features" Grouped,
    FEATURE_LIST_ID = TGPP 629 "Feature-List-ID" Unsigned32,
    FEATURE_LIST = TGPP 630 "Feature-List" Unsigned32,
    UAR_FLAGS = TGPP 637 "UAR-Flags" Unsigned32,
    SAR_FLAGS = TGPP 655 "SAR-Flags" Unsigned32,
    USER_IDENTITY = TGPP 700 "User-Identity" Grouped,
    MSISDN = TGPP 701 "MSISDN" Digits,
    RAT_TYPE = TGPP 1032 "RAT-Type" Unsigned32,
    LCS_FORMAT_INDICATOR = TGPP 1237 "LCS-Format-Indicator" Unsigned32,
    LCS_NAME_STRING = TGPP 1238 "LCS-Name-String" Text,
    LCS_CLIENT_TYPE = TGPP 1241 "LCS-Client-Type" Unsigned32,
    LOCATION_ESTIMATE = TGPP 1242 "Location-Estimate" Octets,
    TERMINAL_INFORMATION = TGPP 1401 "Terminal-Information" Grouped,
    IMEI = TGPP 1402 "IMEI" Text,
    SOFTWARE_VERSION = TGPP 1403 "Software-Version" Text,
    ULR_FLAGS = TGPP 1405 "ULR-Flags" Unsigned32,
    VISITED_PLMN_ID = TGPP 1407 "Visited-PLMN-Id" Octets,
    NOR_FLAGS = TGPP 1443 "NOR-Flags" Unsigned32,
    SGSN_NUMBER = TGPP 1489 "SGSN-Number" Digits,
    IDR_FLAGS = TGPP 1490 "IDR-Flags" Unsigned32,
    EPS_LOCATION_INFORMATION = TGPP 1496 "EPS-Location-Information" Grouped,
    EMERGENCY_SERVICES = TGPP 1538 "Emergency-Services" Unsigned32,
    MME_LOCATION_INFORMATION = TGPP 1600 "MME-Location-Information" Grouped,
    SGSN_LOCATION_INFORMATION = TGPP 1601 "SGSN-Location-Information" Grouped,
    E_UTRAN_CELL_GLOBAL_IDENTITY = TGPP 1602 "E-UTRAN-Cell-Global-Identity" Octets,
    TRACKING_AREA_IDENTITY = TGPP 1603 "Tracking-Area-Identity" Octets,
    CELL_GLOBAL_IDENTITY = TGPP 1604 "Cell-Global-Identity" Octets,
    SERVICE_AREA_IDENTITY = TGPP 1607 "Service-Area-Identity" Octets,
    AGE_OF_LOCATION_INFORMATION = TGPP 1611 "Age-Of-Location-Information" Unsigned32,
    EMERGENCY_INFO = TGPP 1687 "Emergency-Info" Grouped,
    LMSI = TGPP 2400 "LMSI" Octets,
    SERVING_NODE = TGPP 2401 "Serving-Node" Grouped,
    MME_NAME = TGPP 2402 "MME-Name" Text,
    MSC_NUMBER = TGPP 2403 "MSC-Number" Digits,
    GMLC_ADDRESS = TGPP 2405 "GMLC-Address" Address,
    ADDITIONAL_SERVING_NODE = TGPP 2406 "Additional-Serving-Node" Grouped,
    MME_REALM = TGPP 2408 "MME-Realm" Text,
    SGSN_NAME = TGPP 2409 "SGSN-Name" Text,
    SLG_LOCATION_TYPE = TGPP 2500 "SLg-Location-Type" Unsigned32,
    LCS_EPS_CLIENT_NAME = TGPP 2501 "LCS-EPS-Client-Name" Grouped,
    LCS_REQUESTOR_NAME = TGPP 2502 "LCS-Requestor-Name" Grouped,
    LCS_PRIORITY = TGPP 2503 "LCS-Priority" Unsigned32,
    LCS_QOS = TGPP 2504 "LCS-QoS" Grouped,
    HORIZONTAL_ACCURACY = TGPP 2505 "Horizontal-Accuracy" Unsigned32,
    VERTICAL_ACCURACY = TGPP 2506 "Vertical-Accuracy" Unsigned32,
    VERTICAL_REQUESTED = TGPP 2507 "Vertical-Requested" Unsigned32,
    VELOCITY_REQUESTED = TGPP 2508 "Velocity-Requested" Unsigned32,
    RESPONSE_TIME = TGPP 2509 "Response-Time" Unsigned32,
    SUPPORTED_GAD_SHAPES = TGPP 2510 "Supported-GAD-Shapes" Unsigned32,
    ACCURACY_FULFILMENT_INDICATOR = TGPP 2513 "Accuracy-Fulfilment-Indicator" Unsigned32,
    AGE_OF_LOCATION_ESTIMATE = TGPP 2514 "Age-Of-Location-Estimate" Unsigned32,
    VELOCITY_ESTIMATE = TGPP 2515 "Velocity-Estimate" Octets,
    EUTRAN_POSITIONING_DATA = TGPP 2516 "EUTRAN-Positioning-Data" Octets,
    ECGI = TGPP 2517 "ECGI" Octets,
    LOCATION_EVENT = TGPP 2518 "Location-Event" Unsigned32,
    LCS_SERVICE_TYPE_ID = TGPP 2520 "LCS-Service-Type-ID" Unsigned32,
    LCS_QOS_CLASS = TGPP 2523 "LCS-QoS-Class" Unsigned32,
    LRR_FLAGS = TGPP 2530 "LRR-Flags" Unsigned32,
    LCS_REFERENCE_NUMBER = TGPP 2531 "LCS-Reference-Number" Octets,
    PLR_FLAGS = TGPP 2545 "PLR-Flags" Unsigned32,
    PLA_FLAGS = TGPP 2546 "PLA-Flags" Unsigned32,
    LRA_FLAGS = TGPP 2549 "LRA-Flags" Unsigned32,
    ESMLC_CELL_INFO = TGPP 2552 "ESMLC-Cell-Info" Grouped,
    CELL_PORTION_ID = TGPP 2553 "Cell-Portion-ID" Unsigned32,
    CIVIC_ADDRESS = TGPP 2556 "Civic-Address" Text,
    BAROMETRIC_PRESSURE = TGPP 2557 "Barometric-Pressure" Unsigned32,
    AMF_INSTANCE_ID = TGPP 2566 "AMF-Instance-Id" Text,
}
