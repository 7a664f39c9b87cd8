# Makes RIOT's term, test and debug targets use Tickwork, for an image that is already built:
#
#   export RIOT_MAKEFILES_GLOBAL_POST="$(tickwork makefile)"
#   make BOARD=frdm-k22f all test
#
# RIOT has set these variables by now, so they are assigned with = and not with ?=.

# MAKEFILE_LIST loses the escapes of a path with spaces, so we look where the user named this file, with those hidden.
TICKWORK_NAMED := $(filter %/tickwork.mk,$(subst \ ,|,$(RIOT_MAKEFILES_GLOBAL_POST)))
TICKWORK_MAIN := $(subst |,\ ,$(abspath $(dir $(lastword $(MAKEFILE_LIST) $(TICKWORK_NAMED)))../dist/cli/main.js))
TICKWORK_NODE ?= node
TICKWORK_BOARD ?= $(BOARD)
# More options for `tickwork run`, such as --trace test.twt.
TICKWORK_FLAGS ?=
# Some test scripts read the host's clock. Set this to nothing to run the others at full speed.
TICKWORK_PACE ?= --realtime
TICKWORK_GDB_PORT ?= 3333

TICKWORK_IMAGE = $(ELFFILE) --board $(TICKWORK_BOARD)

TERMPROG = $(TICKWORK_NODE)
TERMFLAGS = $(TICKWORK_MAIN) run $(TICKWORK_IMAGE) --quiet $(TICKWORK_PACE) $(TICKWORK_FLAGS)

# Every terminal boots from reset, so there is nothing to flash or to reset, and only Node's start to wait for.
FLASHER = true
FFLAGS =
RESET = true
RESET_FLAGS =
export TESTRUNNER_START_DELAY ?= 1

DEBUGGER = $(TICKWORK_NODE)
DEBUGGER_FLAGS = $(TICKWORK_MAIN) debug $(TICKWORK_IMAGE) $(TICKWORK_FLAGS) -- $(DBG_EXTRA_FLAGS)
DEBUGSERVER = $(TICKWORK_NODE)
DEBUGSERVER_FLAGS = $(TICKWORK_MAIN) run $(TICKWORK_IMAGE) --gdb $(TICKWORK_GDB_PORT) $(TICKWORK_FLAGS)
