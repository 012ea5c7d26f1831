//! The HTML of a report. Every text passes through [`escape`] here, or through the plots, which do the same.

use crate::tools::plot::Chart;

pub(super) const BEGINNING: &str = "<!DOCTYPE html>\n<!-- A report by vadose -->\n";
const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = include_str!("slider.js");

pub(super) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "{BEGINNING}<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<link rel=\"icon\" href=\"data:,\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        ))
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) {
        self.0 += &format!("<{tag}{attributes}>{}</{tag}>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", "", text);
    }

    pub fn warning(&mut self, text: &str) {
        self.element("p", " class=\"warning\"", text);
    }

    pub fn verbatim(&mut self, text: &str) {
        self.element("pre", "", text);
    }

    pub fn folded(&mut self, heading: &str, text: &str) {
        self.0 += "<details>\n";
        self.element("summary", "", heading);
        self.verbatim(text);
        self.0 += "</details>\n";
    }

    /// The first line is the header.
    pub fn table(&mut self, lines: &[Vec<String>]) {
        if lines.len() < 2 {
            return;
        }
        self.0 += "<div class=\"wide\"><table>\n";
        for (index, line) in lines.iter().enumerate() {
            self.0 += "<tr>";
            line.iter().for_each(|cell| self.element(if index == 0 { "th" } else { "td" }, "", cell));
            self.0 += "</tr>\n";
        }
        self.0 += "</table></div>\n";
    }

    /// Those that show something, each with its caption.
    pub fn charts(&mut self, heading: &str, charts: impl IntoIterator<Item = (String, Chart)>) {
        let drawings =
            charts.into_iter().filter(|(_, chart)| !chart.is_empty()).map(|(caption, chart)| (caption, chart.svg()));
        self.figures(heading, &[], drawings.collect());
    }

    /// Captions and SVG. With several `times`, a slider chooses among the frames of the pictures.
    pub fn figures(&mut self, heading: &str, times: &[String], figures: Vec<(String, String)>) {
        if figures.is_empty() {
            return;
        }
        self.0 += "<section>\n";
        self.element("h2", "", heading);
        if let [.., last] = times {
            let (list, most) = (escape(&times.join("|")), times.len() - 1);
            self.0 += &format!(
                "<div class=\"time\"><button type=\"button\">Play</button>\
                 <input type=\"range\" aria-label=\"time\" min=\"0\" max=\"{most}\" value=\"{most}\" data-times=\"{list}\">\
                 <output>{}</output></div>\n",
                escape(last)
            );
        }
        self.0 += "<div class=\"figures\">\n";
        for (caption, svg) in figures {
            self.0 += "<figure>";
            self.element("figcaption", "", &caption);
            self.0 += &format!("{svg}</figure>\n");
        }
        self.0 += "</div>\n</section>\n";
    }

    pub fn finish(self) -> String {
        format!("{}<script>\n{SCRIPT}</script>\n</body>\n</html>\n", self.0)
    }
}

fn escape(text: &str) -> String {
    [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")]
        .into_iter()
        .fold(text.into(), |text: String, (plain, entity)| text.replace(plain, entity))
}
