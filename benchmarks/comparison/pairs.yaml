# The paired tests of docs/results.md. `python -m benchmarks.comparison.measure pairs/NAME` makes one.

pairs:
  pyramid:
    {paper: Li, title: Pyramid against global pooling, idea: densenet, baseline: global_pooling, classes: [V], database: mitdb}
  dense_blocks:
    {paper: Li, title: DenseNet against the plain CNN, idea: densenet, baseline: plain_cnn, classes: [V], database: mitdb}
  weighted_loss:
    {paper: Li, title: Weighted against plain loss, idea: weighted, baseline: densenet, classes: [V], database: mitdb}
  focal_loss:
    {paper: Li, title: Focal against plain loss, idea: focal, baseline: densenet, classes: [V], database: mitdb}
  databases:
    {paper: Li, title: Three databases against one, idea: databases, baseline: densenet, classes: [V], database: mitdb}
  gaussian:
    {paper: Novotna, title: Gaussian regression against MIL, idea: gaussian, baseline: max_pooling, classes: [V, S], database: overall}
  attention:
    {paper: Novotna, title: Attention against max pooling, idea: attention, baseline: max_pooling, classes: [V, S], database: overall}
  inception_unet:
    {paper: Petryshak, title: Inception against the plain U-Net, idea: inception_unet, baseline: unet, classes: [QRS], database: mitdb}
  resnet:
    {paper: Petryshak, title: CardioIncNet against the ResNet, idea: cardio_inc_net, baseline: resnet, classes: [V], database: mitdb}
  bi_lstm:
    {paper: Petryshak, title: CardioIncNet against the Bi-LSTM, idea: cardio_inc_net, baseline: bi_lstm, classes: [V], database: mitdb}
  smote:
    {paper: Dispoto, title: SMOTE against none, idea: smote, baseline: no_smote, classes: [V, S], database: svdb}

# An arm is one side of a pair: the runs of a shipped sweep that differ only in their seed, and the options that size
# them for a CPU. The first arm of each of Li's three sweeps is the same, so it is trained once.
arms:
  densenet:
    sweep: ideas/li_networks
    indices: [0, 1, 2]
    narrow: &li --config overlays/narrow_densenet --data.steps 300 --trainer.max_epochs 1
  global_pooling: {sweep: ideas/li_networks, indices: [3, 4, 5], narrow: *li}
  plain_cnn:
    sweep: ideas/li_networks
    indices: [6, 7, 8]
    narrow: --model.network.widths [16,24,32,40] --data.steps 300 --trainer.max_epochs 1
  weighted: {sweep: ideas/li_losses, indices: [3, 4, 5], narrow: *li}
  focal: {sweep: ideas/li_losses, indices: [6, 7, 8], narrow: *li}
  databases: {sweep: ideas/li_databases, indices: [3, 4, 5], narrow: *li}
  gaussian:
    sweep: ideas/novotna_localisers
    indices: [0, 1, 2]
    narrow: &novotna --model.network.widths [16,16,32,48] --model.network.depth 2 --data.steps 600 --trainer.max_epochs 1
  max_pooling: {sweep: ideas/novotna_localisers, indices: [3, 4, 5], narrow: *novotna}
  attention: {sweep: ideas/novotna_localisers, indices: [6, 7, 8], narrow: *novotna}
  inception_unet:
    sweep: ideas/petryshak_finders
    indices: [0, 1, 2]
    narrow: --model.network.widths [8,16,16,32,32,64,64,64] --data.steps 300 --trainer.max_epochs 1
  unet:
    sweep: ideas/petryshak_finders
    indices: [3, 4, 5]
    narrow: --model.network.widths [8,16,32,64] --data.steps 300 --trainer.max_epochs 1
  cardio_inc_net:
    sweep: ideas/petryshak_classifiers
    indices: [0, 1, 2]
    narrow: &petryshak --model.network.width 16 --data.batch_size 64 --data.steps 500 --trainer.max_epochs 1 --trainer.check_val_every_n_epoch 1
  resnet: {sweep: ideas/petryshak_classifiers, indices: [3, 4, 5], narrow: *petryshak}
  bi_lstm: {sweep: ideas/petryshak_classifiers, indices: [6, 7, 8], narrow: *petryshak}
  smote:
    sweep: ideas/dispoto_smote
    indices: [0, 1, 2]
    narrow: &dispoto --model.network.widths [16,32,32,64,64] --trainer.max_steps 500
  no_smote: {sweep: ideas/dispoto_smote, indices: [3, 4, 5], narrow: *dispoto}
