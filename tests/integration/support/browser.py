"""Headless Chromium, which can reach nothing but loopback addresses."""

import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from .network import require_loopback
from .waiting import eventually

FLAGS = [
    "--headless=new",
    "--no-sandbox",  # it would refuse to run as root, or in a container
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Browser:
    def __init__(self, folder):
        self._folder = folder
        self.driver = None

    def start(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in [*FLAGS, f"--user-data-dir={self._folder}"]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)

    def stop(self):
        if self.driver:
            self.driver.quit()

    def open(self, endpoint, section, credentials=""):
        require_loopback(endpoint.address)
        self.driver.get("about:blank")
        self.errors()
        self.driver.get(f"http://{credentials}{endpoint}/#{section}")

    def emulate(self, width, height, scheme="light"):
        metrics = dict(width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        features = [dict(name="prefers-color-scheme", value=scheme)]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", dict(features=features))

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.driver.execute_script(script, selector)

    def wait_for(self, selector, *texts):
        eventually(lambda: self.texts(selector) == list(texts), f"{selector} shows {texts}")

    def errors(self):
        """Those since the last call. A breach of the content security policy is one."""
        return [entry["message"] for entry in self.driver.get_log("browser")]
