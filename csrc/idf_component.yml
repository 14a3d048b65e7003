version: "0.2.0"
description: Locate a moving tag from ranges with fixed gains, without allocation
license: MIT
