#include <cmath>
#include <string>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

const std::string models = AMENABLE_SOURCE_DIR "/examples/models/";

struct Report : cli::Sandbox {
  /// What headless Chromium makes of a page, after a script has acted as its user. That may `say` what it
  /// sees.
  [[nodiscard]] std::string browse(const std::string& script = "") const {
    write("used.html", read("page.html") + R"(<script>
      const all = (selector) => [...document.querySelectorAll(selector)];
      const say = (text) => document.querySelector("main").append(`[${text}]`);
      function mouse(type, plot, share) {
        const canvas = all(".plot")[plot].querySelectorAll("canvas")[1];
        canvas.scrollIntoView();
        const box = canvas.getBoundingClientRect();
        const place = {clientX: box.left + share * box.width, clientY: box.top + 50};
        canvas.dispatchEvent(new MouseEvent(type, {bubbles: true, view: window, ...place}));
      }
      function red(canvas) {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const isRed = ([r, g, b, alpha]) => r > g + 80 && Math.abs(g - b) < 10 && alpha > 200;
        return data.some((value, k) => k % 4 === 0 && value > 150 && isRed(data.subarray(k, k + 4)));
      })" + script + "</script>");
    const cli::Outcome outcome =
        run("--headless --no-sandbox --disable-gpu --disable-background-networking --user-data-dir=profile "
            "--window-size=1100,900 --dump-dom used.html",
            "HOME=. chromium");
    INFO(outcome.err);
    REQUIRE(outcome.out.find("<body data-state=\"ready\">") != std::string::npos);
    const std::size_t begin = outcome.out.find("<main>");
    return outcome.out.substr(begin, outcome.out.find("</main>") - begin);
  }
};

double number_after(const std::string& text, const std::string& label) {
  REQUIRE_THAT(text, ContainsSubstring(label));
  return std::stod(text.substr(text.find(label) + label.size()));
}

}  // namespace

TEST_CASE_METHOD(Report, "The report shows every branch, its repair, and values under the pointer") {
  REQUIRE(run("report '" + models + "beam.mo' --stop 10 -o page.html").status == 0);
  const std::string page = browse(
      R"(mouse("mousemove", 0, 0.5); say(all(".readout")[0].innerText); say(`red ${red(all(".matrix")[0])}`);)");
  CHECK_THAT(page, ContainsSubstring("branch 0") && ContainsSubstring("Repair 1, by") &&
                       ContainsSubstring("[red true]") && ContainsSubstring("Step size") &&
                       ContainsSubstring("Hidden constraints"));
  CHECK_THAT(number_after(page, "[time = "), WithinAbs(5, 1));
  // A run that has no sample at that time gives the time of its nearest.
  const std::string label = "y1 (branch 1, guessed) = ", line = page.substr(page.find(label));
  const std::string own = line.substr(0, line.find("</span>"));
  const double time =
      own.find(" at ") == std::string::npos ? number_after(page, "[time = ") : number_after(own, " at ");
  CHECK_THAT(number_after(own, label), WithinAbs((std::sin(time) - 1) / 5, 1e-5));
}

TEST_CASE_METHOD(Report, "The report's plots zoom together, and follow the choice of variables") {
  REQUIRE(run("report '" + models + "bouncing_ball.mo' -o page.html").status == 0);
  const std::string page = browse(R"(
    const lines = () => all(".readout")[0].children.length, before = lines();
    all(".choices input")[0].click();
    say(`lines lost ${before - lines()}`);
    const axis = (plot) => [...all(".plot")[plot].querySelectorAll(".dygraph-axis-label-x")].map((e) => e.innerText).join();
    const whole = axis(0);
    mouse("mousedown", 0, 0.3); mouse("mousemove", 0, 0.5); mouse("mouseup", 0, 0.5);
    say(`zoomed ${axis(0) !== whole} ${axis(0) === axis(1)}`);
    for (const type of ["mousedown", "mouseup", "dblclick"]) mouse(type, 0, 0.5);
    say(`restored ${axis(0) === whole} ${axis(1) === whole}`);
    say(`red ${all("canvas").some(red)}`);)");
  CHECK_THAT(page, ContainsSubstring("[lines lost 1][zoomed true true][restored true true][red false]") &&
                       ContainsSubstring("<h2>Events</h2>"));
}

TEST_CASE_METHOD(Report, "A run that fails gets a page that shows where") {
  write("m.mo", "model B Real x(start = 1, fixed = true); equation der(x) = x^2; end B;");
  const cli::Outcome outcome = run("report m.mo --stop 2 -o page.html");
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.err, StartsWith("error[integration_failed]"));
  CHECK_THAT(browse(R"(say(`red ${red(all(".plot canvas")[0])}`);)"),
             ContainsSubstring("blows up at time") && ContainsSubstring("[red true]"));

  write("m.mo", "model U Real x, y; equation der(x) = y; end U;");
  CHECK(run("report m.mo -o page.html").status == 1);
  CHECK_THAT(browse(), ContainsSubstring("error[not_square]"));
}

TEST_CASE_METHOD(Report, "Names stay text on the page") {
  const std::string name = "'</script><!--<img src=x onerror=alert(1)><b>{{data}}'";
  write("m.mo", "model " + name + " Real " + name + "(start = 1, fixed = true); equation der(" + name +
                    ") = -1;" + " when " + name + " < 0.5 then terminate(\"<b>\"); end when; end " + name +
                    ";");
  REQUIRE(run("report m.mo -o page.html").status == 0);
  CHECK_THAT(browse(R"(mouse("mousemove", 0, 0.3); say(`markup ${all("img, b").length}`);)"),
             ContainsSubstring("<h1>&lt;/script&gt;&lt;!--&lt;img") && ContainsSubstring("[markup 0]"));
}

TEST_CASE_METHOD(Report, "The report of a large model has a choice of its variables", "[slow]") {
  REQUIRE(run("report '" + models + "rod.mo' --set n=5000 -o page.html").status == 0);
  CHECK(read("page.html").size() < 12'000'000);
  CHECK_THAT(browse(R"(const search = all("[type=search]")[0]; search.value = "[499"; search.oninput();)"),
             ContainsSubstring("Name others with --output") && ContainsSubstring("T[4995]</label>"));
}

TEST_CASE_METHOD(Report, "The report shows the data beside the fit") {
  write("m.mo", "model M parameter Real '<i>k' = 1; Real '<b>x' = '<i>k'*time; end M;");
  write("a.csv", "time,<b>x\n1,2.9\n1,3.1\n2,6\n");
  REQUIRE(run("report m.mo --data a.csv --estimate '<i>k' -o page.html").status == 0);
  const std::string page = browse(R"(
      const area = all(".comparison")[0], box = area.getBoundingClientRect();
      const place = {clientX: box.right - 6, clientY: box.top + 50};
      area.querySelectorAll("canvas")[1].dispatchEvent(new MouseEvent("mousemove", {bubbles: true, view: window, ...place}));
      say(all(".readout")[0].innerText);)");
  CHECK_THAT(page, ContainsSubstring("<td>&lt;i&gt;k</td><td>3</td>") &&
                       ContainsSubstring("<option>&lt;b&gt;x</option>") &&
                       ContainsSubstring("3 measurements") && ContainsSubstring("from 0 to 2"));
  CHECK_THAT(number_after(page, "time = 2</span><span>measured = "), WithinAbs(6, 1e-9));
}
