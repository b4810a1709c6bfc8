import pytest
import torch
from torch.nn import functional as F

from pvc_lightning.networks.layers import ClassHead, Conv, PyramidPool, as_rows


@pytest.mark.parametrize(
    ("kernel", "stride", "dilation"), [(3, 1, 1), (10, 1, 1), (5, 2, 1), (4, 2, 1), (3, 1, 4)]
)
@pytest.mark.parametrize("length", [20, 21])
def test_conv_equals_conv1d(kernel, stride, dilation, length):
    torch.manual_seed(0)
    conv, signal = Conv(2, 3, kernel, stride, dilation), torch.randn(4, 2, length)
    expected = F.conv1d(signal, conv.weight[:, :, 0], conv.bias, stride, dilation * (kernel // 2), dilation)
    torch.testing.assert_close(conv(as_rows(signal))[:, :, 0], expected[..., : -(-length // stride)])


def test_the_pyramid_takes_the_maximum_of_the_whole_and_of_each_quarter():
    signal = torch.tensor([[[1.0, 2, 9, 3, 5, 4, 0, 7]]])
    assert PyramidPool([1, 4])(as_rows(signal)).tolist() == [[9, 2, 9, 5, 7]]


def test_two_classes_are_one_sigmoid_node():
    head, features = ClassHead(5, 2), torch.randn(3, 5)
    torch.testing.assert_close(
        head(features).softmax(1)[:, 1:], torch.sigmoid(features @ head.weight.T + head.bias)
    )
