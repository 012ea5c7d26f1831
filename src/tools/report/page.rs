//! The HTML of a report. Every text passes through [`escape`] here, or through the plots, which do the same.

use crate::tools::plot::CaptionedChart;

/// Every report begins with this text, by which an earlier report is told from any other file.
pub(super) const SIGNATURE: &str = "<!DOCTYPE html>\n<!-- A report by vadose -->\n";
const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = include_str!("slider.js");

/// A page under construction. Each method appends to it.
pub(super) struct Page {
    html: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        let html = format!(
            "{SIGNATURE}<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<link rel=\"icon\" href=\"data:,\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        );
        Self { html }
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) {
        self.html += &format!("<{tag}{attributes}>{}</{tag}>\n", escape(text));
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

    /// Adds verbatim text that is hidden until the reader opens its heading.
    pub fn collapsible(&mut self, heading: &str, text: &str) {
        self.html += "<details>\n";
        self.element("summary", "", heading);
        self.verbatim(text);
        self.html += "</details>\n";
    }

    /// Adds a table whose first line is the header, unless it has no other line.
    pub fn table(&mut self, lines: &[Vec<String>]) {
        if lines.len() < 2 {
            return;
        }
        self.html += "<div class=\"wide\"><table>\n";
        for (index, line) in lines.iter().enumerate() {
            self.html += "<tr>";
            let tag = if index == 0 { "th" } else { "td" };
            for cell in line {
                self.element(tag, "", cell);
            }
            self.html += "</tr>\n";
        }
        self.html += "</table></div>\n";
    }

    /// Adds a section of charts, without the empty ones.
    pub fn charts(&mut self, heading: &str, charts: impl IntoIterator<Item = CaptionedChart>) {
        let drawings =
            charts.into_iter().filter(|(_, chart)| !chart.is_empty()).map(|(caption, chart)| (caption, chart.svg()));
        self.figures(heading, &[], drawings.collect());
    }

    /// Adds a section of figures, each a caption and an SVG document. If there are `times`, a slider chooses among the
    /// frames of the pictures.
    pub fn figures(&mut self, heading: &str, times: &[String], figures: Vec<(String, String)>) {
        if figures.is_empty() {
            return;
        }
        self.html += "<section>\n";
        self.element("h2", "", heading);
        if let [.., last] = times {
            let list = escape(&times.join("|"));
            let last_index = times.len() - 1;
            self.html += &format!(
                "<div class=\"time\"><button type=\"button\">Play</button>\
                 <input type=\"range\" aria-label=\"time\" min=\"0\" max=\"{last_index}\" value=\"{last_index}\" data-times=\"{list}\">\
                 <output>{}</output></div>\n",
                escape(last)
            );
        }
        self.html += "<div class=\"figures\">\n";
        for (caption, svg) in figures {
            self.html += "<figure>";
            self.element("figcaption", "", &caption);
            self.html += &format!("{svg}</figure>\n");
        }
        self.html += "</div>\n</section>\n";
    }

    pub fn finish(self) -> String {
        format!("{}<script>\n{SCRIPT}</script>\n</body>\n</html>\n", self.html)
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
