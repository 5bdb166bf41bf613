"""With ipykernel 7.0 and no guard, this stalls within about ten rounds."""

import random
import time

import pytest
from jupyter_client.manager import start_new_kernel


@pytest.mark.slow
def test_a_request_that_crosses_a_reply_is_answered():
    manager, client = start_new_kernel()
    try:
        client.execute_interactive("import epilab", timeout=120)
        pauses = random.Random(0)
        for _ in range(150):
            asked = []
            for _ in range(4):
                asked.append(client.kernel_info())
                time.sleep(pauses.uniform(0, 0.002))
            answered = [client.get_shell_msg(timeout=30)["parent_header"]["msg_id"] for _ in asked]
            assert sorted(answered) == sorted(asked)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
