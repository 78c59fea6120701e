//! Diagrams and pages.

use crate::Desk;
use qn_runtime::prelude::*;
use qn_runtime::{Diagram, Sweep};

network! {
    /// Fifty stations, with most kinds of route.
    pub Plant {
        class part { arrivals: exp(rate = 1) }
        class rework;

        station stage[44] { service: exp(mean = 0.2 + 0.01 * index) }
        station paint[3] { service: exp(mean = 0.5) }
        station check { service: exp(mean = 0.1) }
        station pack { service: exp(mean = 0.1), capacity: 2, when_full: to(spare) }
        station spare { service: exp(mean = 0.1) }

        route part {
            source -> series(stage) -> shortest paint;
            paint -> check -> { check: 0.25, spare as rework: 0.1, pack: else };
            [pack, spare] -> sink;
        }
        route rework { spare -> sink; }
    }
}

fn attribute(tag: &str, name: &str) -> Option<f64> {
    tag.split(&format!(" {name}=\"")).nth(1)?.split('"').next()?.parse().ok()
}

#[test]
fn a_diagram_labels_its_routes_and_keeps_its_boxes_apart() {
    let diagram = Diagram::new(&Plant::default()).unwrap();
    let (svg, dot) = (diagram.to_svg().unwrap(), diagram.to_dot());
    for label in
        ["stage[0..44]", "in series", "bottleneck: stage[43]", "if shortest", "0.25", "0.1 as rework", "when full"]
    {
        assert!(svg.contains(&format!(">{label}<")) && dot.contains(label), "no {label} in {dot}");
    }
    let corners = |tag: &str| {
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|name| attribute(tag, name));
        Some([x?, y?, x? + width?, y? + height?])
    };
    let boxes: Vec<_> = svg.lines().filter(|tag| tag.starts_with("<rect")).filter_map(corners).collect();
    assert_eq!(boxes.len(), 9);
    for (at, a) in boxes.iter().enumerate() {
        assert!(
            a[0] >= -0.1
                && a[1] >= -0.1
                && Some(a[2]) < attribute(&svg, "width")
                && Some(a[3]) < attribute(&svg, "height")
        );
        assert!(boxes[..at].iter().all(|b| a[2] < b[0] || b[2] < a[0] || a[3] < b[1] || b[3] < a[1]));
    }
}

#[test]
fn text_from_a_stored_report_stays_text() {
    let model = Desk::default();
    let json = model.solve().unwrap().to_json().replace("\"agents\"", "\"=<b>\\\"x\\\"&\"");
    let report = Report::<Desk>::from_json(&json).unwrap();
    let html = report.to_html(&model).unwrap();
    assert!(html.contains("=&lt;b&gt;&quot;x&quot;&amp;</text>") && !html.contains("<b>"));
    assert!(report.to_csv().contains("\n\"'=<b>\"\"x\"\"&\","));
}

#[test]
fn a_page_needs_the_model_that_gave_the_report() {
    let report = Desk::default().solve().unwrap();
    assert!(report.to_html(&Desk { servers: 2, ..Desk::default() }).is_err());
}

#[test]
fn a_sweep_has_a_band_for_each_curve_and_a_gap_where_it_is_overloaded() {
    let sweep = Sweep::new(&Desk::default()).vary("servers", [1, 2]).vary("rate", [0.25, 0.5, 1.5]);
    let html = sweep.show("agents.queue_length").simulate(&Plan::default().events(20_000)).unwrap().to_html();
    assert_eq!((html.matches("class=\"band\"").count(), html.matches("<circle").count()), (2, 5));
    assert!(html.contains(">servers = 2</text>") && html.contains("<td>overloaded</td>"));
}
